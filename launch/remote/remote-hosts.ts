/** Brings every remote host of a job to where it can start ranks: logged in, with rankwise, the script and the files. */
import { join, resolve } from 'node:path';
import { InputError } from '../../base/errors.ts';
import { installRoot } from '../../base/install.ts';
import type { Program, RankEvent, ReadyHost } from '../host.ts';
import { LOGINS_AT_ONCE, limited } from '../logins.ts';
import type { LaunchOptions } from '../options.ts';
import { type Assignment, DEFAULT_TIMEOUT } from '../placement.ts';
import { Reaper } from '../reaper.ts';
import { FileServer } from './file-server.ts';
import { Pacemaker } from './pacemaker.ts';
import { RemoteHost } from './remote-host.ts';
import { SharingSurvey } from './sharing.ts';
import { installShipment, type Shipment, scriptShipment } from './shipment.ts';

export interface RemoteJob {
  program: Program;
  options: LaunchOptions;
  report(event: RankEvent): void;
  fail(error: Error): void;
}

/** The path on the host of a shipment's main file or folder: in place, in the host's cache, or sent there now. */
async function deliver(host: RemoteHost, shipment: Shipment): Promise<string> {
  const { inPlace, cached } = await host.call('locate', shipment.manifest);
  if (inPlace) return shipment.source;
  return join(cached ?? (await host.call('unpack', shipment.manifest.hash, shipment.contents())), shipment.name);
}

export class RemoteHosts {
  readonly files: FileServer;
  private readonly survey: SharingSurvey;
  private readonly reaper = new Reaper();
  private readonly pacemaker = new Pacemaker();
  private readonly inTurn = limited(LOGINS_AT_ONCE);
  private hosts: RemoteHost[] = [];

  constructor(private readonly job: RemoteJob) {
    const { files = { read: [] }, onNotice } = job.options;
    this.files = new FileServer(files);
    this.survey = new SharingSurvey(files, onNotice);
  }

  /** Works on all hosts at once, apart from the logins. */
  async connect(assignments: Assignment[]): Promise<ReadyHost[]> {
    const { options, program, report, fail } = this.job;
    const { reaper } = this;
    const install = installShipment();
    const script = program.script.startsWith(join(installRoot, 'dist/')) ? undefined : scriptShipment(program.script);
    const settings = { placement: options.placement, reaper, pulse: this.pacemaker.pulse, report, fail };
    this.hosts = assignments.map((assignment) => new RemoteHost(assignment, settings));
    const ready = await Promise.all(this.hosts.map((host) => this.prepare(host, install, script)));
    this.survey.close();
    const inputs = this.hosts.flatMap(({ input }) => input ?? []);
    this.pacemaker.start(inputs, options.placement.timeout ?? DEFAULT_TIMEOUT);
    return ready;
  }

  async close(): Promise<void> {
    this.pacemaker.stop();
    await Promise.all(this.hosts.map((host) => host.stop()));
    this.survey.close();
    this.files.close();
    this.reaper.close();
  }

  private async prepare(host: RemoteHost, installed: Shipment, own: Shipment | undefined): Promise<ReadyHost> {
    const { program } = this.job;
    const { machine, cores } = await this.inTurn(() => host.logIn());
    const wdir = await this.startingFolder(host);
    const install = await deliver(host, installed);
    const script = own ? await deliver(host, own) : join(install, program.script.slice(installRoot.length));
    const shared = await this.survey.of(host);
    host.found = { program: { ...program, script, wdir }, install };
    return { assignment: host.assignment, host, machine, cores, shared };
  }

  /** The folder that was asked for, else the launcher's where the host has it, else the one that a login starts in. */
  private async startingFolder(host: RemoteHost): Promise<string | undefined> {
    const { wdir } = this.job.program;
    const folder = resolve(wdir ?? '.');
    if (await host.call('isFolder', folder)) return folder;
    if (wdir !== undefined) {
      throw new InputError(`--wdir ${wdir}: there is no folder ${folder} on ${host.assignment.label}.`);
    }
  }
}

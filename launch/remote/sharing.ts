import { randomUUID } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { SharedFiles } from '../../comm/launcher/protocol.ts';
import type { JobFiles } from '../options.ts';
import { canWriteBeside, digest, type Identity, identify } from './file-identity.ts';
import type { RemoteHost } from './remote-host.ts';
import { filesAt } from './shipment.ts';

/** Finds out which of a job's files each remote host can use directly. */
export class SharingSurvey {
  private readonly inputs: string[];
  private readonly digests = new Map<string, Promise<string>>();
  /** A file of a new name in the result's folder: a host that sees it shares that folder. */
  private readonly marker?: string;

  constructor(
    { read, write }: JobFiles,
    private readonly notify?: (text: string) => void,
  ) {
    this.inputs = read.flatMap(filesAt);
    if (write === undefined) return;
    this.marker = join(write, `.shared-${randomUUID()}`);
    writeFileSync(this.marker, '');
  }

  async of(host: RemoteHost): Promise<SharedFiles> {
    const { inputs, marker } = this;
    const identities = await host.call('identify', inputs);
    const read: string[] = [];
    const different: string[] = [];
    for (const [at, path] of inputs.entries()) {
      const theirs = identities[at];
      if (theirs) ((await this.isSame(host, path, theirs)) ? read : different).push(path);
    }
    if (different.length > 0) {
      const more = different.length > 1 ? ` (and ${different.length - 1} more)` : '';
      const what = `${host.assignment.label} has a different file at ${different[0]}${more}.`;
      this.notify?.(`${what} It is not used: the ranks there are sent their rows of this machine's file.`);
    }
    return {
      read,
      write: marker !== undefined && canWriteBeside(marker) && (await host.call('canWriteBeside', marker)),
    };
  }

  close(): void {
    if (this.marker) rmSync(this.marker, { force: true });
  }

  private async isSame(host: RemoteHost, path: string, theirs: Identity): Promise<boolean> {
    const ours = identify(path);
    if (ours?.size !== theirs.size) return false;
    if (ours.stamp === theirs.stamp) return true;
    if (!this.digests.has(path)) this.digests.set(path, digest(path));
    const [here, there] = await Promise.all([this.digests.get(path), host.call('digest', path)]);
    return here === there;
  }
}

/** A cluster in Linux namespaces. Nothing is added to this machine's own network, and all ends with this process. */
import { type ChildProcess, execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hasSshd, Sshd, sshClient } from './sshd.ts';

const NAMESPACES = ['--net', '--mount', '--uts'];
const PORT = 2222;

export const hasNamespaces: boolean =
  hasSshd && spawnSync('unshare', [...NAMESPACES, 'ip', 'link', 'add', 'name', 'a', 'type', 'veth']).status === 0;

export class Machine {
  sshd?: Sshd;

  private constructor(
    readonly name: string,
    private readonly holder: ChildProcess,
  ) {}

  /** Like many real hosts, its name resolves to 127.0.1.1, and it has Docker's bridge with the usual address. */
  static async create(name: string, hostsFile: string): Promise<Machine> {
    const holder = spawn('unshare', [...NAMESPACES, 'sh', '-c', 'echo; exec cat'], { cwd: '/' });
    await once(holder.stdout, 'data');
    const machine = new Machine(name, holder);
    machine.run(`echo ${name} >/proc/sys/kernel/hostname; mount --bind '${hostsFile}' /etc/hosts; ip link set lo up
      ip link add name docker0 type veth peer name container; ip address add 172.17.0.1/16 dev docker0
      ip link set docker0 up; ip link set container up`);
    return machine;
  }

  get pid(): number {
    return this.holder.pid as number;
  }

  /** The words to put before a command to run it on this machine. */
  get through(): string[] {
    return ['nsenter', '--target', String(this.pid), ...NAMESPACES];
  }

  run(script: string): string {
    const [file, ...args] = this.through;
    return execFileSync(file, [...args, 'sh', '-ec', script], { encoding: 'utf8' });
  }

  /** From now on this machine sees an empty folder of its own there. */
  hide(folder: string): void {
    this.run(`mount -t tmpfs hidden '${folder}'`);
  }

  stop(): void {
    this.sshd?.stop();
    this.holder.kill();
  }
}

export interface Cluster {
  /** Where commands are typed. Its bridge has a port for each host, under that host's name. */
  head: Machine;
  hosts: Record<string, Machine>;
  /** The value for `--ssh`. */
  ssh: string;
}

export async function createCluster(folder: string, names: string[]): Promise<Cluster> {
  const ssh = sshClient(folder, PORT);
  const addressOf = (name: string): string => `192.0.2.${names.indexOf(name) + 2}`;
  const create = (own: string): Promise<Machine> => {
    const lines = names.map((name) => `${name === own ? '127.0.1.1' : addressOf(name)} ${name}\n`);
    writeFileSync(join(folder, `hosts-${own}`), `127.0.0.1 localhost\n${lines.join('')}`);
    return Machine.create(own, join(folder, `hosts-${own}`));
  };
  const head = await create('head');
  head.run('ip link add name lan type bridge; ip address add 192.0.2.1/24 dev lan; ip link set lan up');
  const hosts: Record<string, Machine> = {};
  for (const name of names) {
    const host = await create(name);
    head.run(`ip link add name ${name} type veth peer name lan netns ${host.pid}; ip link set ${name} master lan up`);
    host.run(`ip address add ${addressOf(name)}/24 dev lan; ip link set lan up`);
    host.sshd = await new Sshd(folder, [addressOf(name)], PORT, host.through).ready();
    hosts[name] = host;
  }
  return { head, hosts, ssh };
}

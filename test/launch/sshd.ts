/** A real OpenSSH server with throwaway keys, and the `--ssh` command that logs in to it. */
import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { until } from './harness.ts';

const SSHD = '/usr/sbin/sshd';

/** Other systems have only one loopback address. */
export const hasSshd: boolean = process.platform === 'linux' && existsSync(SSHD);

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Makes the keys, and returns the value for `--ssh`. */
export function sshClient(folder: string, port: number): string {
  for (const key of ['host-key', 'user-key']) {
    execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', join(folder, key)]);
  }
  const settings = [
    `Port ${port}`,
    `IdentityFile ${folder}/user-key`,
    `UserKnownHostsFile ${folder}/known-hosts`,
    'IdentitiesOnly yes',
    'StrictHostKeyChecking accept-new',
    'KexAlgorithms curve25519-sha256',
  ];
  writeFileSync(join(folder, 'ssh-config'), settings.join('\n'));
  return `ssh -F ${folder}/ssh-config`;
}

export class Sshd {
  log = '';
  /** Where logins keep their cache. */
  readonly home: string;
  private readonly child: ChildProcess;

  /** `folder` holds the keys of `sshClient`. `through` is a command that runs the server on another host. */
  constructor(folder: string, addresses: string[], port: number, through: string[] = [], more: string[] = []) {
    this.home = join(folder, `home-${addresses[0]}`);
    mkdirSync(this.home);
    if (process.getuid?.() === 0) mkdirSync('/run/sshd', { recursive: true });
    const settings = [
      ...addresses.map((address) => `ListenAddress ${address}:${port}`),
      `HostKey ${folder}/host-key`,
      `AuthorizedKeysFile ${folder}/user-key.pub`,
      `SetEnv HOME=${this.home} PATH=${dirname(process.execPath)}:/usr/bin:/bin`,
      'StrictModes no',
      'PidFile none',
      ...more,
    ];
    const options = settings.flatMap((setting) => ['-o', setting]);
    const [file, ...args] = [...through, SSHD, '-D', '-e', '-f', '/dev/null', ...options];
    this.child = spawn(file, args, { stdio: ['ignore', 'ignore', 'pipe'] });
    this.child.stderr?.on('data', (text) => {
      this.log += text;
    });
  }

  async ready(): Promise<this> {
    await until(() => this.log.includes('listening') || this.child.exitCode !== null);
    if (this.child.exitCode !== null) throw new Error(`sshd did not start: ${this.log}`);
    return this;
  }

  get logins(): number {
    return this.log.split('Accepted publickey').length - 1;
  }

  stop(): void {
    this.child.kill();
  }
}

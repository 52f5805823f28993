/** A Lanczos pass's collectives on ranks dealt round several hosts: Linux namespaces, joined by delayed links. */
import { type ChildProcess, execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { LinkTimes } from './links-rank.ts';
import { run } from './process.ts';
import { bundled, inBundleFolder } from './programs.ts';
import { RANKWISE, type Section } from './setup.ts';
import { atMost, seconds, size, times } from './table.ts';

const HOSTS = 4;
const RANKS = 16;

/** Long enough that 16 ranks on a few cores spend little of the time computing. */
const DELAY_MS = 25;

const WIDTH = 4;
/** The second has slices long enough for the ring. */
const CASES = [{ columns: 2000, limit: 8 }, { columns: 40_000 }];

const NAMESPACES = ['--net', '--uts'];

/** Starts a program in namespaces of its own, and waits for its first line. It lasts until its input ends. */
async function isolated(command: string[], started: ChildProcess[]): Promise<string> {
  const child = spawn('unshare', [...NAMESPACES, ...command], { stdio: ['pipe', 'pipe', 'inherit'] });
  started.push(child);
  await Promise.race([once(child.stdout, 'data'), once(child, 'exit')]);
  if (child.exitCode !== null) throw new Error(`${command.join(' ')} ended with status ${child.exitCode}.`);
  return String(child.pid);
}

function inside(pid: string, script: string): void {
  execFileSync('nsenter', ['--target', pid, ...NAMESPACES, 'sh', '-ec', script]);
}

/** Makes the hosts, and returns the launcher's flags for them. In place of ssh, a script enters a host's namespaces. */
async function createHosts(folder: string, started: ChildProcess[]): Promise<string[]> {
  const line = await isolated([process.execPath, bundled('delay-line', folder), `${DELAY_MS}`, `${HOSTS}`], started);
  const names: string[] = [];
  for (let host = 0; host < HOSTS; host++) {
    const pid = await isolated(['sh', '-c', 'echo; exec cat'], started);
    names.push(`host${pid}`);
    inside(line, `ip link set link${host} netns ${pid}`);
    inside(
      pid,
      `echo host${pid} >/proc/sys/kernel/hostname; ip link set lo up
      ip address add 192.0.2.${host + 1}/24 dev link${host}; ip link set link${host} mtu 65000 up`,
    );
  }
  const login = join(folder, 'login');
  writeFileSync(login, `exec nsenter --target "\${1#host}" ${NAMESPACES.join(' ')} sh -c "$2"\n`);
  const slots = names.map((name) => `${name}:${RANKS / HOSTS}`).join();
  return ['--host', slots, '--map-by', 'node', '--ssh', `sh '${login}'`, '--node', process.execPath];
}

async function timePasses(folder: string, samples: number): Promise<LinkTimes[]> {
  const started: ChildProcess[] = [];
  try {
    const program = [bundled('links-rank', folder), samples, WIDTH, ...CASES.map(({ columns }) => columns)];
    const output = await run([...RANKWISE, 'run', ...(await createHosts(folder, started)), ...program]);
    return output
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  } finally {
    for (const child of started) child.kill();
  }
}

export const links: Section = async function* ({ settings }) {
  const title = 'Delayed links';
  if (!existsSync('/dev/net/tun') || spawnSync('unshare', [...NAMESPACES, 'ip', 'link']).status !== 0) {
    yield { title, note: 'Not measured: it needs root on Linux, with iproute2 and /dev/net/tun.', rows: [] };
    return;
  }
  const measured = await inBundleFolder((folder) => timePasses(folder, settings.quick ? 4 : 8));
  const delays = (time: number): number => (1000 * time) / DELAY_MS;
  const rows = CASES.map(({ columns, limit }, at) => ({
    Columns: columns,
    'Block of vectors': size(8 * WIDTH * columns),
    Pass: seconds(measured[at].pass),
    'Pass, in link delays': atMost(times, delays(measured[at].pass), limit),
    'Iteration, in link delays': times(delays(measured[at].iteration)),
  }));
  const note =
    `${RANKS} ranks dealt round ${HOSTS} namespace hosts. A process between the hosts holds each packet for ${DELAY_MS} ms. ` +
    "A pass is an allgather, a reduce-scatter and an allreduce. An iteration of Lanczos adds the basis's orthogonalization " +
    'and the test for convergence.';
  yield { title, note, rows };
};

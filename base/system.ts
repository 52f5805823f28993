/** What Linux tells of this host and its processes. Other systems get the nearest answer that Node has. */
import {
  type BigIntStats,
  closeSync,
  constants,
  existsSync,
  fstatSync,
  openSync,
  readFileSync,
  readlinkSync,
} from 'node:fs';
import { availableParallelism, hostname, totalmem } from 'node:os';
import { codeOf } from './errors.ts';

/** Empty where there is no such file, which is common, and much cheaper to ask than to catch. */
function textOf(path: string): string {
  try {
    return existsSync(path) ? readFileSync(path, 'utf8') : '';
  } catch {
    return '';
  }
}

/** The same for two processes only if they run on one host, since its last boot. */
export function bootOfHost(): string {
  return `${hostname()} ${textOf('/proc/sys/kernel/random/boot_id').trim()}`;
}

/** The same for two processes only if a process id means the same to both. */
export function processSpace(): string {
  return `${bootOfHost()} ${existsSync('/proc/self/ns/pid') ? readlinkSync('/proc/self/ns/pid') : ''}`;
}

/** When a process started, or an empty text where the system does not say. Undefined once it has ended. */
export function startOfProcess(pid: number): string | undefined {
  const stat = textOf(`/proc/${pid}/stat`);
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  if (stat) return fields[0] === 'Z' ? undefined : fields[19];
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (codeOf(error) === 'ESRCH') return undefined;
  }
  return '';
}

/** The C library that this process has loaded. */
export function libcPath(): string | undefined {
  return /\/\S*\/(libc[.-]|ld-musl)\S*/.exec(textOf('/proc/self/maps'))?.[0];
}

/** The least of a limit over this process's cgroup and its ancestors. Slurm, for one, sets its limits above the leaf. */
function leastLimit(controller: string, limitIn: (folder: string, unified: boolean) => number): number {
  const groups = [...textOf('/proc/self/cgroup').matchAll(/^\d+:([^:]*):(.*)$/gm)];
  const own = groups.find(([, names]) => names.split(',').includes(controller));
  const [, names, path] = own ?? groups.find(([, names]) => names === '') ?? [];
  if (path === undefined) return Infinity;
  const top = `/sys/fs/cgroup${names && `/${controller}`}`;
  const steps = path.split('/').filter(Boolean);
  const folders = [top, ...steps.map((_, depth) => [top, ...steps.slice(0, depth + 1)].join('/'))];
  return Math.min(...folders.map((folder) => limitIn(folder, names === '')).filter((limit) => limit > 0));
}

/** In bytes, for all the processes that share this one's host and cgroups. */
export function usableMemory(): number {
  const limit = leastLimit('memory', (folder, unified) => {
    const files = unified ? ['memory.max', 'memory.high'] : ['memory.limit_in_bytes'];
    return Math.min(...files.map((file) => Number(textOf(`${folder}/${file}`)) || Infinity));
  });
  return Math.min(totalmem(), limit);
}

/** How many processes the cgroups' CPU quota keeps running, or Infinity. */
export function coresInQuota(): number {
  const quota = leastLimit('cpu', (folder, unified) => {
    const [time, period] = unified
      ? textOf(`${folder}/cpu.max`).split(' ')
      : ['quota', 'period'].map((name) => textOf(`${folder}/cpu.cfs_${name}_us`));
    return Number(time) / Number(period);
  });
  return Math.max(1, Math.floor(quota));
}

export function usableCores(): number {
  return Math.min(availableParallelism(), coresInQuota());
}

/** Undefined for what cannot be read. The file is opened, because NFS would answer a plain `stat` from its cache. */
export function freshStats(path: string): BigIntStats | undefined {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    return fstatSync(descriptor, { bigint: true });
  } catch {
    return undefined;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

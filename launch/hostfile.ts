/** Lists of hosts, in Open MPI's syntax (`node1 slots=4`) and MPICH's (`node1:4`). */
import { readFileSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { InputError } from '../base/errors.ts';
import { reasonFor } from '../base/storage.ts';

export interface HostEntry {
  name: string;
  user?: string;
  /** Of its SSH server. */
  port?: number;
  slots: number;
  /** The most ranks that it takes, even when oversubscribed. */
  maxSlots?: number;
  /** The network interface that its ranks listen on. */
  interface?: string;
}

/** Neither may start with a dash, which ssh would take for an option. */
const NAME = /^[\p{L}\p{N}_:][\p{L}\p{N}_.:%+-]*$/u;
const USER = /^[\p{L}\p{N}_][\p{L}\p{N}_.@\\+-]*$/u;

/** How ssh and messages name a host. */
export function labelOf({ user, name }: HostEntry): string {
  return user === undefined ? name : `${user}@${name}`;
}

function whole(text: string, what: string, place: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InputError(`${place}: ${what} must be a whole number, not "${text}".`);
}

/** `[user@]name[:slots]`, where an IPv6 address needs brackets to take a count. */
function parseHost(word: string, place: string): HostEntry {
  const at = word.lastIndexOf('@');
  const rest = word.slice(at + 1);
  const parts = isIPv6(rest) ? null : (/^\[(.*)\](?::(.*))?$/.exec(rest) ?? /^(.*?):(.*)$/.exec(rest));
  const [, name = rest, count] = parts ?? [];
  if (!NAME.test(name)) {
    throw new InputError(`${place}: "${word}" is not a host. Write NAME, NAME:SLOTS or USER@NAME, one for each host.`);
  }
  const slots = count === undefined ? 1 : whole(count, 'the number of slots', place);
  return at < 0 ? { name, slots } : { name, slots, user: checkedUser(word.slice(0, at), place) };
}

function checkedUser(user: string, place: string): string {
  if (USER.test(user)) return user;
  throw new InputError(`${place}: "${user}" is not a user name.`);
}

function parseSetting(word: string, place: string): Partial<HostEntry> {
  const [, key = '', value = ''] = /^([\w-]+)=(.+)$/.exec(word) ?? [];
  switch (key.toLowerCase().replaceAll('-', '_')) {
    case 'slots':
    case 'cpu':
    case 'count':
      return { slots: whole(value, key, place) };
    case 'max_slots':
    case 'slots_max':
      return { maxSlots: whole(value, key, place) };
    case 'port':
      return { port: whole(value, key, place) };
    case 'user':
    case 'username':
      return { user: checkedUser(value, place) };
    case 'ifhn':
    case 'interface':
      return { interface: value };
    case 'binding':
      // MPICH pins ranks to cores with this. It has no bearing on which host runs them.
      return {};
    default: {
      const allowed = 'A line holds one host, then any of slots=N, max_slots=N, user=NAME, port=N and interface=NAME.';
      throw new InputError(`${place}: cannot understand "${word}". ${allowed}`);
    }
  }
}

function parseLine(line: string, place: string): HostEntry {
  const [host, ...words] = line.replace(/\s*=\s*/g, '=').split(/\s+/);
  const entry = parseHost(host, place);
  const settings: Partial<HostEntry> = Object.assign({}, ...words.map((word) => parseSetting(word, place)));
  // As in Open MPI, max_slots alone gives the slots too.
  const counted = /:\d+$/.test(host) && !host.endsWith(entry.name);
  const slots = settings.slots ?? (counted ? entry.slots : (settings.maxSlots ?? 1));
  if (slots > (settings.maxSlots ?? slots)) throw new InputError(`${place}: slots is more than max_slots.`);
  return { ...entry, ...settings, slots };
}

/** A host that is named again gains the slots, and keeps its first place. */
function merge(entries: HostEntry[], source: string): HostEntry[] {
  const hosts = new Map<string, HostEntry>();
  for (const entry of entries) {
    const key = `${labelOf(entry)} ${entry.port}`;
    const earlier = hosts.get(key);
    hosts.set(key, { ...earlier, ...entry, slots: entry.slots + (earlier?.slots ?? 0) });
  }
  const usable = [...hosts.values()].filter(({ slots }) => slots > 0);
  if (usable.length === 0) throw new InputError(`${source} names no host with a slot. List hosts such as node1:4.`);
  return usable;
}

export function parseHostfile(text: string, name: string): HostEntry[] {
  const entries = text.split(/\r\n|\r|\n/).flatMap((raw, index) => {
    const line = raw.replace(/#.*/, '').trim();
    return line ? [parseLine(line, `${name}, line ${index + 1}`)] : [];
  });
  return merge(entries, name);
}

export function readHostfile(path: string): HostEntry[] {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw new InputError(`Cannot read the hostfile ${path}: ${reasonFor(error)}.`);
  }
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8';
  return parseHostfile(new TextDecoder(encoding).decode(bytes), path);
}

/** The value of `--host`: `a,b:2`. */
export function parseHostList(list: string): HostEntry[] {
  const words = list.split(/[\s,]+/).filter(Boolean);
  const entries = words.map((word) => parseHost(word, '--host'));
  return merge(entries, '--host');
}

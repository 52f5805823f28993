/** Where a rank listens, and in which order its peers try the addresses of its host. */
import { once } from 'node:events';
import { type AddressInfo, BlockList, isIP, type Server } from 'node:net';
import { hostname, type NetworkInterfaceInfo, networkInterfaces } from 'node:os';
import { codeOf, InputError, messageOf } from '../../base/errors.ts';

/** Plain data. The host's name is for messages only, since it often resolves to 127.0.1.1. */
export interface Address {
  readonly host: string;
  readonly ips: string[];
  readonly port: number;
}

export interface ListenOptions {
  readonly loopbackOnly: boolean;
  /** An interface's name, an address or a subnet, or several with commas: `ib0`, `10.1.0.0/16`. */
  readonly interface?: string;
  /** The first and the last port to try. */
  readonly portRange?: readonly [number, number];
}

const LOOPBACK = '127.0.0.1';

/** The kernel completes this many connections on behalf of a rank that is busy computing. */
const BACKLOG = 4096;

type Interface = NetworkInterfaceInfo & { name: string };

/** IPv4 first. A link-local IPv6 address means nothing on another host. */
function interfaces(): Interface[] {
  return Object.entries(networkInterfaces())
    .flatMap(([name, entries = []]) => entries.map((entry) => ({ ...entry, name })))
    .filter(({ scopeid }) => !scopeid)
    .sort((a, b) => a.family.localeCompare(b.family));
}

function matches({ name, address, family }: Interface, wanted: string): boolean {
  const [network, prefix] = wanted.split('/');
  if (`IPv${isIP(network)}` !== family || !/^\d+$/.test(prefix)) return wanted === name || wanted === address;
  const type = family === 'IPv4' ? 'ipv4' : 'ipv6';
  if (Number(prefix) > (type === 'ipv4' ? 32 : 128)) return false;
  const subnet = new BlockList();
  subnet.addSubnet(network, Number(prefix), type);
  return subnet.check(address, type);
}

function chosenIp(choice: string): string {
  const all = interfaces();
  const [chosen] = choice.split(',').flatMap((wanted) => all.filter((entry) => matches(entry, wanted.trim())));
  if (chosen) return chosen.address;
  const known = all.map(({ name, cidr }) => `${name} (${cidr})`).join(', ');
  throw new InputError(`${hostname()} has no network interface "${choice}". Give --interface one of: ${known}.`);
}

function externalIps(): string[] {
  const ips = interfaces().flatMap(({ internal, address }) => (internal ? [] : [address]));
  return ips.length > 0 ? ips : [LOOPBACK];
}

export function parsePortRange(text: string): [first: number, last: number] {
  const [, first = 0, last = first] = /^(\d+)(?:[-:](\d+))?$/.exec(text) ?? [];
  if (+first >= 1 && +first <= +last && +last <= 65535) return [+first, +last];
  throw new InputError(`--port-range takes two ports from 1 to 65535, as in 40000-40100, not "${text}".`);
}

export async function listen(server: Server, options: ListenOptions): Promise<Address> {
  const chosen = options.interface ? chosenIp(options.interface) : undefined;
  const ip = options.loopbackOnly ? LOOPBACK : chosen;
  const [first, last] = options.portRange ?? [0, 0];
  for (let port = first; port <= last; port++) {
    try {
      await once(server.listen({ host: ip, port, backlog: BACKLOG, exclusive: true }), 'listening');
      return { host: hostname(), ips: ip ? [ip] : externalIps(), port: (server.address() as AddressInfo).port };
    } catch (error) {
      if (codeOf(error) !== 'EADDRINUSE' && codeOf(error) !== 'EACCES') {
        throw new Error(`Cannot listen on ${hostname()}: ${messageOf(error)}.`);
      }
    }
  }
  throw new InputError(
    `No port from ${first} to ${last} is free on ${hostname()}. Widen --port-range: each rank on a host needs one.`,
  );
}

/** An address that both hosts have, such as docker0's, leads back here, so it goes last. */
export function candidates(peer: Address, own: Address): string[] {
  return peer.ips.toSorted((a, b) => Number(own.ips.includes(a)) - Number(own.ips.includes(b)));
}

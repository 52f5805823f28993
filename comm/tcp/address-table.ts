/** All ranks' addresses as they travel: each host is written once, and a rank takes two small numbers. */
import type { Address } from './address.ts';

export interface AddressTable {
  readonly hosts: Omit<Address, 'port'>[];
  /** By rank: its entry in `hosts`, and its port. */
  readonly entries: number[];
  readonly ports: number[];
}

export function tableOf(addresses: Address[]): AddressTable {
  const known = new Map<string, number>();
  const hosts: AddressTable['hosts'] = [];
  const entries = addresses.map(({ host, ips }) => {
    const key = `${host} ${ips}`;
    if (!known.has(key)) known.set(key, hosts.push({ host, ips }) - 1);
    return known.get(key) as number;
  });
  return { hosts, entries, ports: addresses.map(({ port }) => port) };
}

export function addressesIn({ hosts, entries, ports }: AddressTable): Address[] {
  return entries.map((entry, rank) => ({ ...hosts[entry], port: ports[rank] }));
}

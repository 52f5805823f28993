/**
 * A network whose links delay every packet, in a process of its own because many kernels lack netem.
 *
 *     node delay-line.mjs MILLISECONDS HOSTS
 *
 * It makes a TUN device for each host, link0 and so on, prints a line, and then carries each IPv4 packet to the device
 * whose number is one less than the last byte of the packet's destination. It ends with its standard input.
 */
import { constants, openSync, readSync, writeSync } from 'node:fs';
import { loadFirst } from '../base/shared-library.ts';

/** From linux/if_tun.h and poll.h. A struct ifreq is a name of 16 bytes and then the flags. */
const TUNSETIFF = 0x400454ca;
const TUN_WITHOUT_HEADER = 0x1001;
const IFREQ_BYTES = 40;
const POLLIN = 1;

const LAST_DESTINATION_BYTE = 19;

const [delay, hosts] = process.argv.slice(2).map(Number);
const { library } = await loadFirst(['libc.so.6']);
const ioctl = library.func('ioctl', 'int', ['int', 'unsigned long', 'void *']);
const ppoll = library.func('ppoll', 'int', ['void *', 'unsigned long', 'void *', 'void *']);

function createDevice(name: string): number {
  const descriptor = openSync('/dev/net/tun', constants.O_RDWR);
  const request = Buffer.alloc(IFREQ_BYTES);
  request.write(name);
  request.writeUInt16LE(TUN_WITHOUT_HEADER, 16);
  if (ioctl(descriptor, TUNSETIFF, request) !== 0) throw new Error(`Cannot create the device ${name}.`);
  return descriptor;
}

/** Those of the descriptors that can be read within so many milliseconds. */
function readable(descriptors: number[], patience: number): number[] {
  const table = Int32Array.from(descriptors.flatMap((descriptor) => [descriptor, POLLIN]));
  const nanoseconds = BigInt(Math.ceil(1e6 * Math.max(0, patience)));
  ppoll(table, descriptors.length, BigInt64Array.of(nanoseconds / 10n ** 9n, nanoseconds % 10n ** 9n), null);
  return descriptors.filter((_, index) => table[2 * index + 1] >>> 16 !== 0);
}

const devices = Array.from({ length: hosts }, (_, host) => createDevice(`link${host}`));
const inFlight: { due: number; to: number; packet: Buffer }[] = [];
const room = Buffer.alloc(1 << 16);
writeSync(1, 'ready\n');

for (;;) {
  for (const from of readable([0, ...devices], inFlight.length > 0 ? inFlight[0].due - performance.now() : 1000)) {
    if (from === 0) process.exit(0);
    const packet = Buffer.from(room.subarray(0, readSync(from, room)));
    const to = packet[0] >> 4 === 4 ? devices[packet[LAST_DESTINATION_BYTE] - 1] : undefined;
    if (to !== undefined) inFlight.push({ due: performance.now() + delay, to, packet });
  }
  for (; inFlight[0]?.due <= performance.now(); inFlight.shift()) writeSync(inFlight[0].to, inFlight[0].packet);
}

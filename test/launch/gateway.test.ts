import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { limited } from '../../launch/logins.ts';
import { Pacemaker, withoutPulses } from '../../launch/remote/pacemaker.ts';
import { temporaryFolder } from '../support/command.ts';
import { finished, program, succeeded } from './harness.ts';
import { freePort, hasSshd, Sshd, sshClient } from './sshd.ts';

const at = temporaryFolder();
const HOSTS = Array.from({ length: 11 }, (_, index) => `127.0.1.${index + 2}`);
const [GATEWAY, BUSY_GATEWAY] = ['127.0.0.2', '127.0.0.3'];

describe.skipIf(!hasSshd).concurrent('through a gateway', () => {
  let [ssh, servers] = ['', []];
  const through = (gateway, hosts) => [
    'run',
    '--host',
    `${hosts}`,
    '--ssh',
    `${ssh} -J ${gateway}`,
    program('rank.cjs'),
  ];

  beforeAll(async () => {
    const port = await freePort();
    ssh = sshClient(at(), port);
    servers = await Promise.all([
      new Sshd(at(), HOSTS, port, [], ['MaxStartups 100']).ready(),
      // This one drops for certain where the default begins to drop by chance.
      new Sshd(at(), [GATEWAY], port, [], ['MaxStartups 10']).ready(),
      new Sshd(at(), [BUSY_GATEWAY], port, [], ['MaxStartups 1']).ready(),
    ]);
  });
  afterAll(() => servers.forEach((server) => void server.stop()));

  it('more hosts log in than it takes at once', async () => {
    expect(new Set((await succeeded(through(GATEWAY, HOSTS))).lines).size).toBe(HOSTS.length);
    expect(servers[1].log).not.toContain('MaxStartups');
  });

  it('a dropped handshake is tried again, and a host that refuses is not', async () => {
    expect((await succeeded(through(BUSY_GATEWAY, HOSTS.slice(0, 3)))).lines).toHaveLength(3);
    expect(servers[2].logins).toBe(3);
    const { stderr } = await finished(through(BUSY_GATEWAY, ['127.0.0.4']));
    expect(stderr).toContain('Cannot log in to 127.0.0.4');
    expect(servers[2].log.match(/connect_to 127\.0\.0\.4 /g)).toHaveLength(1);
  });
});

it('a turn passes on when work ends or fails', async () => {
  const inTurn = limited(3);
  let [running, most] = [0, 0];
  const work = async (index) => {
    most = Math.max(most, ++running);
    await sleep(index % 3);
    running--;
    if (index % 2) throw new Error('refused');
  };
  const outcomes = await Promise.allSettled(Array.from({ length: 20 }, (_, index) => inTurn(() => work(index))));
  expect([most, outcomes.filter(({ status }) => status === 'fulfilled').length]).toEqual([3, 10]);
});

it('pulses are taken out of a stream, wherever they fall and however it is cut', () => {
  const { pulse } = new Pacemaker();
  const piece = fc.oneof(
    fc.constant(pulse),
    fc.nat(8).map((length) => pulse.subarray(0, length)),
    fc.uint8Array(),
  );
  fc.assert(
    fc.property(fc.array(piece), fc.integer({ min: 1, max: 40 }), (pieces, length) => {
      const all = [...pieces, Buffer.from('beat')];
      const [stream, strip, parts] = [Buffer.concat(all), withoutPulses(pulse), []];
      for (let start = 0; start < stream.length; start += length)
        parts.push(...strip(stream.subarray(start, start + length)));
      expect(Buffer.concat(parts)).toEqual(Buffer.concat(all.filter((each) => each !== pulse)));
    }),
  );
});

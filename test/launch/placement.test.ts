import { readdirSync, writeFileSync } from 'node:fs';
import { availableParallelism, hostname } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { InputError } from '../../base/errors.ts';
import { parseHostfile, readHostfile } from '../../launch/hostfile.ts';
import { assign, describeRanks, exportedVariables, hostsOf, type Placement } from '../../launch/placement.ts';
import { temporaryFolder } from '../support/command.ts';

const at = temporaryFolder();

function hostfile(text: string | Buffer): string {
  const path = at('hosts');
  writeFileSync(path, text);
  return path;
}

function place(placement: Placement): Record<string, number[]> {
  return Object.fromEntries(assign(hostsOf(placement), placement).map(({ label, ranks }) => [label, ranks]));
}

describe('hostfiles', () => {
  const lines = ['# nodes', 'w.1.test', 'w.2.test # spare', '', 'w.1.test', 'h:2', '\tg  slots = 2 ', 'ada@h'];
  const expected = { 'w.1.test': [0, 1], 'w.2.test': [2], h: [3, 4], g: [5, 6], 'ada@h': [7] };

  it.each([
    ['LF', `${lines.join('\n')}\n`],
    ['CRLF and no final newline', lines.join('\r\n')],
    ['a byte order mark', `\ufeff${lines.join('\n')}`],
    ['UTF-16', Buffer.from(`\ufeff${lines.join('\r\n')}`, 'utf16le')],
  ])('place ranks exactly, with %s', (_, text) => {
    expect(place({ hostfile: hostfile(text) })).toEqual(expected);
  });

  it.each([
    ['h max-slots=3', { name: 'h', slots: 3, maxSlots: 3 }],
    ['h:2 max_slots=3', { name: 'h', slots: 2, maxSlots: 3 }],
    ['h:4 ifhn=ib0 user=ada binding=user:0,1', { name: 'h', slots: 4, interface: 'ib0', user: 'ada' }],
    ['h cpu=2 port=2222', { name: 'h', slots: 2, port: 2222 }],
    ['2001:db8::2', { name: '2001:db8::2', slots: 1 }],
    ['ada@[2001:db8::2]:3', { name: '2001:db8::2', slots: 3, user: 'ada' }],
  ])('understand "%s"', (line, entry) => {
    expect(parseHostfile(line, 'hosts')).toEqual([entry]);
  });

  it.each(['h slots=two', 'h:', 'h:-1', 'h slot=2', 'a b', 'h slots=3 max_slots=2', '-v', '-l@h', 'a;b', 'a,b', '@h'])(
    'name the line of "%s"',
    (line) => {
      expect(() => parseHostfile(`good\n${line}`, 'hosts')).toThrow(/^hosts, line 2: /);
    },
  );

  it('has examples that parse', () => {
    const examples = readdirSync('hostfiles').filter((name) => name.endsWith('.hosts'));
    expect(examples.map((name) => readHostfile(join('hostfiles', name)).length)).toEqual([2, 4, 4]);
  });
});

describe('placement', () => {
  it('uses the cores, or any number of ranks, on this machine', () => {
    expect(place({})[hostname()]).toHaveLength(availableParallelism());
    expect(place({ ranks: 500 })[hostname()]).toHaveLength(500);
  });

  it.each<[Placement, Record<string, number[]>]>([
    [{ ranks: 3 }, { a: [0], b: [1, 2] }],
    [{ ranks: 1 }, { a: [0] }],
    [{ mapBy: 'node' }, { a: [0], b: [1, 3, 5], c: [2, 4] }],
    [
      { ranks: 8, oversubscribe: true },
      { a: [0, 6], b: [1, 2, 3, 7], c: [4, 5] },
    ],
  ])('maps %j', (placement, expected) => {
    expect(place({ host: 'a,b:3,c:2', ...placement })).toEqual(expected);
  });

  it('respects max_slots when oversubscribed', () => {
    const placement = { hostfile: hostfile('a slots=1 max_slots=1\nb slots=1 max_slots=3'), oversubscribe: true };
    expect(place({ ...placement, ranks: 4 })).toEqual({ a: [0], b: [1, 2, 3] });
    expect(() => place({ ...placement, ranks: 5 })).toThrow('max_slots allows 4');
  });

  it('chooses among a hostfile with --host', () => {
    const placement = { hostfile: hostfile('a:2\nada@b:3\nc:4') };
    expect(place({ ...placement, host: 'c:2,b' })).toEqual({ c: [0, 1], 'ada@b': [2, 3, 4] });
    expect(() => place({ ...placement, host: 'd' })).toThrow('--host names d');
  });

  it.each<[Placement, string]>([
    [{ host: 'a:2', ranks: 3 }, '--oversubscribe'],
    [{ host: 'a:0' }, 'no host with a slot'],
    [{ hostfile: at('none') }, 'no such file'],
    [{ ranks: 0 }, 'whole number from 1'],
    [{ ranks: 1.5 }, 'whole number from 1'],
    [{ timeout: Number.NaN }, '--timeout'],
    [{ maxRestarts: -1 }, '--max-restarts'],
    [{ portRange: '9-8' }, '--port-range'],
  ])('refuses %j', (placement, message) => {
    expect(() => place(placement)).toThrow(InputError);
    expect(() => place(placement)).toThrow(message);
  });

  it('exports variables by name or with a value', () => {
    const env = ['PATH', 'A=b=c\nd', 'EMPTY='];
    expect(exportedVariables({ env })).toMatchObject({ PATH: process.env.PATH, A: 'b=c\nd', EMPTY: '' });
    expect(() => exportedVariables({ env: ['NOT_SET_ANYWHERE'] })).toThrow('not set');
  });

  it('abbreviates runs of ranks', () => {
    expect([[3], [0, 1, 2, 5, 7, 8]].map(describeRanks)).toEqual(['rank 3', 'ranks 0-2, 5, 7-8']);
  });
});

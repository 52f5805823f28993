import { describe, expect, it } from 'vitest';
import { runInMemory } from '../../comm/memory.ts';
import { als, pca, predict } from '../../index.ts';
import { saveNpy, temporaryFolder } from '../support/command.ts';
import { csrOf, distance, HERE } from '../support/jobs.ts';
import { gaussian, mapEntries } from '../support/matrices.ts';
import { plantedRatings } from '../support/ratings.ts';
import { refusal } from '../support/refusal.ts';

const path = temporaryFolder();
const counts = mapEntries(gaussian(30, 6), (x, _, j) => Math.max(0, Math.round(x * (j + 2))));
const rows = counts.to2DArray();
const expected = await pca(rows, { k: 2 });
const csr = csrOf(rows);

describe('a flat array', () => {
  const shared = new Float32Array(new SharedArrayBuffer(4 * 181), 4);
  shared.set(rows.flat());

  it.each([
    ['Float32Array', Float32Array.from(rows.flat())],
    ['Int16Array', Int16Array.from(rows.flat())],
    ['Uint8ClampedArray', Uint8ClampedArray.from(rows.flat())],
    ['Buffer', Buffer.from(rows.flat())],
    ['BigInt64Array', BigInt64Array.from(rows.flat(), BigInt)],
    ['Array', rows.flat()],
    ['shared memory', shared],
  ])('may be a %s', async (_, data) => {
    expect(distance((await pca({ data, shape: [30, 6] }, { k: 2 })).scores, expected.scores)).toBeLessThan(1e-12);
  });
});

it.concurrent.each([
  ['a flat array', { data: Uint16Array.from(rows.flat()), shape: [30, 6] }],
  ['CSR', csr],
])('sends %s to launched ranks', async (_, input) => {
  expect(distance((await pca(input, { k: 2, ranks: 2 })).scores, expected.scores)).toBeLessThan(1e-12);
});

it('sums and sorts the entries of a CSR row, and leaves the arrays alone', async () => {
  const halves = rows.map((row) => [...row.entries(), ...row.entries()].reverse());
  const given = {
    data: Float64Array.from(halves.flat(), ([, value]) => value / 2),
    indices: Int32Array.from(halves.flat(), ([j]) => j),
    indptr: BigInt64Array.from({ length: 31 }, (_, i) => BigInt(12 * i)),
    shape: [30, 6],
  };
  const before = structuredClone(given);
  expect(distance((await pca(given, { k: 2 })).scores, expected.scores)).toBeLessThan(1e-12);
  expect(given).toEqual(before);
});

it.each([
  [{ data: [1, 2, 3], shape: [2, 2] }, /data has 3 values/],
  [{ data: [1, 2, 3] }, /shape must be/],
  [{ data: [1, '2'], shape: [2, 1] }, /data\[1\] is a string/],
  [{ ...csr, indices: csr.indices.with(4, 6) }, /indices\[4\] is 6/],
  [{ ...csr, indices: csr.indices.with(4, 0.5) }, /indices\[4\] is 0.5/],
  [{ ...csr, indices: undefined }, /indices has no values/],
  [{ ...csr, indptr: csr.indptr.with(9, 1) }, /indptr\[9\] is 1/],
  [{ ...csr, indptr: csr.indptr.with(30, 3) }, /indptr must run from 0/],
  [{ ...csr, shape: [6, 30] }, /indptr has 31 values/],
])('refuses a malformed matrix, case %#', (input, message) => refusal(pca(input, { k: 1 }), message));

describe('ranks that share a call', () => {
  const ownOf = (all, rank) => all.slice([0, 11, 11][rank], [11, 11, all.length][rank]);

  it.each([
    ['rows', (own) => own],
    ['CSR', (own) => (own.length > 0 ? csrOf(own) : [])],
  ])('stack their own %s', async (_, form) => {
    const parts = await runInMemory(3, (comm) => pca(form(ownOf(rows, comm.rank)), { k: 2, comm, local: true }));
    expect(parts.map(({ scores }) => scores.rows)).toEqual([11, 0, 19]);
    const scores = parts.flatMap((part) => part.scores.to2DArray());
    expect(distance(scores, expected.scores)).toBeLessThan(1e-12);
  });

  const files = [0, 1].map((rank) => saveNpy(path(`${rank}.npy`), counts));

  it.each([
    ['one differing value', (rank) => rows.with(29, rows[29].with(5, rank)), false, /Ranks 0 and 1 .* local: true/],
    ['different files', (rank) => files[rank], false, /different inputs/],
    ['local files', (rank) => files[rank], true, /local is for rows in memory/],
    ['different widths', (rank) => rows.map((row) => row.slice(rank)), true, /rank 0 has 6 .* rank 1 has 5/],
    ["one rank's bad row", (rank) => (rank ? [[1, 2], [3]] : rows), true, /Row 1 has 1 values/],
  ])('all refuse %s, and can go on', async (_, inputOf, local, message) => {
    const sums = await runInMemory(2, async (comm) => {
      await refusal(pca(inputOf(comm.rank), { k: 1, comm, local }), message);
      return comm.allreduce(1);
    });
    expect(sums).toEqual([2, 2]);
  });

  it.each([
    ['numbers', (id) => id],
    ['text', (id) => (id < 8 ? id : `u${id}`)],
  ])('stack their own ratings, as objects whose ids are %s', async (_, named) => {
    const listed = plantedRatings({ users: 20, items: 9 }).map(([user, item, rating]) => [named(user), item, rating]);
    const objects = listed.map(([user, item, rating]) => ({ rating, item, user }));
    const alone = await als(listed, { k: 2, ...HERE });
    const [model] = await runInMemory(3, (comm) =>
      als(ownOf(objects, comm.rank), { k: 2, ...HERE, comm, local: true }),
    );
    const [got, wanted] = [await predict(model, objects), await predict(alone, listed)];
    expect(distance([got.predictions], [wanted.predictions])).toBeLessThan(1e-6);
    await runInMemory(2, (comm) => refusal(als(objects.slice(comm.rank), { k: 2, comm }), /different inputs/));
  });
});

it('refuses a rating that is not named so', () =>
  refusal(als([{ user: 1, item: 2, stars: 3 }], { k: 1 }), /Row 0 has undefined for its rating/));

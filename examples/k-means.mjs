// Lloyd's k-means, at one pass over the data for each step.
//
//   rankwise run -n 3 k-means.mjs points.npy 5
import { init, openMatrix } from 'rankwise';

const comm = await init();
const a = await openMatrix(process.argv[2], { comm });
const [k, n] = [Number(process.argv[3]), a.cols];
await a.statistics(); // Refuses a missing value, and says where it is.

/** @type {(point: Float64Array, centres: number[][]) => { nearest: number, squares: number }} */
function assign(point, centres) {
  const distances = centres.map((centre) => centre.reduce((sum, value, j) => sum + (value - point[j]) ** 2, 0));
  const squares = Math.min(...distances);
  return { nearest: distances.indexOf(squares), squares };
}

/** @type {() => Generator<[row: number, point: Float64Array]>} */
function* ownPoints() {
  for (const { start, rows, values } of a.panels()) {
    for (let i = 0; i < rows; i++) yield [a.firstRow + start + i, values.subarray(i * n, (i + 1) * n)];
  }
}

// Each first centre is the row that lies farthest from those before it (Gonzalez, 1985).
let centres = (await a.pickRows([0])).to2DArray();
while (centres.length < k) {
  let own = { row: 0, squares: -1 };
  for (const [row, point] of ownPoints()) {
    const { squares } = assign(point, centres);
    if (squares > own.squares) own = { row, squares };
  }
  const { row } = await comm.allreduce(own, { combine: (x, y) => (y.squares > x.squares ? y : x) });
  centres.push((await a.pickRows([row])).getRow(0));
}

let inertia = Infinity;
for (let before = Infinity, step = 0; step === 0 || (inertia < before * (1 - 1e-9) && step < 300); step++) {
  const [sums, counts] = [new Float64Array(k * n), new Float64Array(k)];
  let own = 0;
  for (const [, point] of ownPoints()) {
    const { nearest, squares } = assign(point, centres);
    for (let j = 0; j < n; j++) sums[nearest * n + j] += point[j];
    counts[nearest]++;
    own += squares;
  }
  [before, inertia] = [inertia, await comm.allreduce(own)];
  await Promise.all([comm.allreduce(sums), comm.allreduce(counts)]);
  centres = centres.map((centre, c) => (counts[c] ? centre.map((_, j) => sums[c * n + j] / counts[c]) : centre));
}

if (comm.rank === 0) console.log(JSON.stringify({ centres, inertia }));
await a.close();
await comm.close();

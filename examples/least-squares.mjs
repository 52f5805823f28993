// Fits the last column of a table to the others, by least squares with an intercept.
//
//   rankwise run -n 3 least-squares.mjs table.csv
//
// If [X y] = Q·R for the centred columns, then the coefficients solve R₁₁·β = r₁₂, and R's last entry is the length
// of the residual. Xᵀ·X is never formed, so nearly dependent columns cost half as many digits.
import { solve } from 'ml-matrix';
import { init, openMatrix } from 'rankwise';

const comm = await init();
const table = await openMatrix(process.argv.slice(2), { comm });
const n = table.cols - 1;
if (n < 1 || table.rows <= table.cols) throw new Error('The table needs two columns, and more rows than columns.');

const { mean } = await table.statistics();
const { r } = await (await table.centered()).tsqr();
const triangle = r.subMatrix(0, n - 1, 0, n - 1);
const coefficients = solve(triangle, r.subMatrix(0, n - 1, n, n)).to1DArray();
const intercept = coefficients.reduce((rest, coefficient, j) => rest - coefficient * mean[j], mean[n]);
const rmse = r.get(n, n) / Math.sqrt(table.rows);

if (comm.rank === 0) console.log(JSON.stringify({ coefficients, intercept, rmse }));
await table.close();
await comm.close();

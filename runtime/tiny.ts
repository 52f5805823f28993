/**
 * Which jobs run in the process that asks for them, because starting a rank would take longer than the work. There the
 * event loop turns only between steps, so no step may be long.
 */

import { localFiles } from '../base/storage.ts';
import { detectFormat, type Format } from '../formats/detect.ts';
import { bytesIn } from '../formats/in-memory.ts';
import type { InputFile } from '../formats/inputs.ts';
import { ResultReader } from '../formats/result-reader.ts';
import { type DeclaredArray, isPerRow } from '../jobs/arrays.ts';
import type { SavedResult, Summary } from '../jobs/job.ts';
import type { OptionTable, Values } from '../jobs/options/declare.ts';
import { type CommonOptions, PLACEMENT } from '../jobs/options/shared.ts';
import { arraysOfResult } from '../jobs/registry.ts';
import { sum } from '../matrix/dense.ts';
import type { Panel } from '../matrix/panel.ts';
import { matrixOf, type Request } from './request.ts';
import type { Task } from './task.ts';

const TINY_BYTES = 2 ** 20;
/** A matrix in memory costs nothing to parse, so it may be larger, and a model costs only its copying. */
const TINY_MATRIX_BYTES = 8 * 2 ** 20;
const TINY_MODEL_BYTES = 64 * 2 ** 20;
/** Multiply-adds in the longest step of a factorization, which take a few milliseconds. */
const TINY_STEP = 2 ** 23;
/** What a value costs in a step however few the columns, and what a byte of ids costs against a byte of numbers. */
const LEAST_COST = 48;
const ID_COST = 256;

/** Only these spend a byte or more on every cell. A short file in another format may hold a huge matrix. */
const PLAIN_FORMATS: Format[] = ['csv', 'npy'];

/** A file that is in no known format is left for a rank to explain. */
async function isPlain({ path }: InputFile, asked?: string): Promise<boolean> {
  const source = localFiles.open(path);
  try {
    return PLAIN_FORMATS.includes(await detectFormat(source, asked));
  } catch {
    return false;
  } finally {
    source.close();
  }
}

/** Such as `-x`, `--wdir` and `--max-restarts`, which mean nothing without a process to start. */
function asksForRanks({ ranks = 1, ...others }: CommonOptions): boolean {
  return ranks > 1 || Object.entries(others).some(([name, value]) => name in PLACEMENT && value !== undefined);
}

function isBriefStep({ rows, cols }: Panel, { k = 0 }: { k?: number }): boolean {
  return rows * cols * Math.max(Math.min(rows, cols), k, LEAST_COST) + k ** 3 <= TINY_STEP;
}

function isSmallModel(result: SavedResult): boolean {
  const cost = ({ file, kind }: DeclaredArray): number =>
    result.reading(file, ({ size }) => size) * (kind === 'list' ? ID_COST : 1);
  try {
    return sum(arraysOfResult(result).map((array) => (isPerRow(array) ? 0 : cost(array)))) <= TINY_MODEL_BYTES;
  } catch {
    return false;
  }
}

/** A matrix in memory for which one rank on this machine will do. */
export function isSmallMatrix(request: Request): boolean {
  const [matrix, { ranks, host, hostfile }] = [matrixOf(request), request.options];
  if (!matrix || host !== undefined || hostfile !== undefined) return false;
  return ranks === undefined ? bytesIn(matrix.panel) <= TINY_MATRIX_BYTES : ranks === 1;
}

/** A process that has other things to do takes on no factorization of a file, whose shape it cannot know beforehand. */
export async function isTiny(request: Request, { inputs, files }: Task, ownsProcess = false): Promise<boolean> {
  const [{ job, options }, matrix] = [request, matrixOf(request)];
  const model = typeof request.model === 'string' ? new ResultReader<Summary>(request.model) : request.model;
  if (!ownsProcess && job.hasLongStep?.(options as Values<OptionTable>, model?.summary)) return false;
  const others = sum(Object.values(files).map(({ bytes }) => bytes));
  if (model !== undefined && !isSmallModel(model)) return false;
  if (matrix) {
    if (!isSmallMatrix(request) || inputs.bytes > TINY_MATRIX_BYTES || others > TINY_BYTES) return false;
    return model !== undefined || isBriefStep(matrix.panel, options as { k?: number });
  }
  if (inputs.bytes + others > TINY_BYTES || asksForRanks(options)) return false;
  if (!ownsProcess && model === undefined) return false;
  for (const file of inputs.files) if (!(await isPlain(file, options.format))) return false;
  return true;
}

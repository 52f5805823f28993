import { InputError } from '../../base/errors.ts';
import { aliased, flag, list, type Option, text, type Values, whole } from '../../jobs/options/declare.ts';
import { OUTPUT, PLACEMENT } from '../../jobs/options/shared.ts';
import { SIZE } from '../generate/options.ts';

export const DEFAULT_REPEATS = 3;

/** Ascending, without repeats. */
function rankCounts(help: string): Option<number[]> {
  const parse = (value: unknown, name: string): number[] => {
    const counts = [list(help).parse(value, name)].flat().map(Number);
    if (counts.every((count) => Number.isInteger(count) && count >= 1)) {
      return [...new Set(counts)].sort((a, b) => a - b);
    }
    throw new InputError(`${name} must be whole numbers from 1, as in 1,2,4, not ${value}.`);
  };
  return { ...list(help), parse };
}

export const SCALE = {
  ranks: aliased(
    ['n', 'np'],
    rankCounts('Numbers of ranks, as in 1,2,4 (default: doubling, up to the slots or cores)'),
  ),
  repeats: whole(`Timed runs on each number of ranks (default: ${DEFAULT_REPEATS})`, 1),
  weak: flag("Grow the input with the ranks. The job's input is then a workload's name"),
};

export const WEAK = {
  rows: { ...SIZE.rows, help: "Rows for each rank (default: a tenth of the workload's)" },
  cols: SIZE.cols,
};

export const SCALE_OUTPUT = {
  out: aliased(OUTPUT.out.aliases, text('Folder to save result.json and the figures in')),
  force: OUTPUT.force,
  quiet: OUTPUT.quiet,
  json: flag('Print result.json in place of the table'),
};

const { ranks: _, ...HOSTS } = PLACEMENT;

export { HOSTS };

export type ScaleOptions = Values<typeof SCALE & typeof WEAK & typeof HOSTS>;

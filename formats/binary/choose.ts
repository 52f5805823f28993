/** Which of a file's arrays is the matrix. */
import { abridged, InputError } from '../../base/errors.ts';
import { listNames } from '../columns.ts';
import { describeShape } from './array.ts';

export interface Candidate {
  name: string;
  shape: number[];
  numeric: boolean;
  /** It describes another array, as coordinates and cell bounds do. */
  auxiliary?: boolean;
  /** The file's own conventions make it the matrix. */
  main?: boolean;
}

const MAX_LISTED = 30;

function listed(candidates: Candidate[]): string {
  return abridged(candidates, MAX_LISTED, ({ name, shape }) => `${name} (${describeShape(shape)})`);
}

/** By its whole path, or by the end of it where that is unique. */
function named<T extends Candidate>(file: string, candidates: T[], asked: string): T {
  const path = asked.replace(/^\/+/, '');
  const endings = candidates.filter(({ name }) => name.endsWith(`/${path}`));
  const found = candidates.find(({ name }) => name === path) ?? (endings.length === 1 ? endings[0] : undefined);
  if (found?.numeric) return found;
  const fault = found
    ? `${found.name} in ${file} does not hold real numbers`
    : `${file} has no ${JSON.stringify(asked)}`;
  const numeric = candidates.filter((candidate) => candidate.numeric);
  throw new InputError(
    `--dataset: ${fault}. ${numeric.length ? `Choose from ${listed(numeric)}` : 'It has no numeric array'}.`,
  );
}

/** The array that was asked for, or else the only one that looks like a matrix. `links` are names in other files. */
export function chooseArray<T extends Candidate>(
  file: string,
  candidates: T[],
  asked: string | undefined,
  links = new Map<string, string>(),
): { chosen: T; notices: string[] } {
  const [firstLink] = candidates.some(({ numeric }) => numeric) ? [] : links.keys();
  const link = asked?.replace(/^\/+/, '') ?? firstLink;
  if (links.has(link)) {
    throw new InputError(`${link} in ${file} is a link to ${links.get(link)}. Give that file instead.`);
  }
  if (asked !== undefined) return { chosen: named(file, candidates, asked), notices: [] };
  const numeric = candidates.filter(({ numeric, shape }) => numeric && shape.length > 0);
  const data = numeric.filter(({ auxiliary }) => !auxiliary);
  const matrices = data.filter(({ shape }) => shape.filter((length) => length !== 1).length > 1);
  const best = [data.filter(({ main }) => main), matrices, data, numeric].find((group) => group.length > 0);
  if (!best) {
    const others = candidates.length ? `, only ${listed(candidates)}` : '';
    throw new InputError(
      `${file} holds no array of real numbers${others}. Save a matrix as a plain numeric array, and a table as Parquet or CSV.`,
    );
  }
  if (best.length > 1) {
    throw new InputError(`${file} holds several arrays: ${listed(best)}. Choose one with --dataset.`);
  }
  const [chosen] = best;
  const others = [...data.filter((candidate) => candidate !== chosen).map(({ name }) => name), ...links.keys()];
  const notice = `Read ${JSON.stringify(chosen.name)} and left out ${listNames(others)}. --dataset chooses another.`;
  return { chosen, notices: others.length > 0 ? [notice] : [] };
}

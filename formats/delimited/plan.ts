/** What the columns of a text table hold, judged by their first cells, and where the policy's plan sends each cell. */
import { IGNORED, LABEL, VACANT } from '../../kernels/decoding/text.ts';
import type { ReadOptions } from '../dataset.ts';
import { columnTitle, matrixNames, namesWithEmpty, planTable } from '../tables/policy.ts';
import { type Kind, SAMPLE_ROWS, type TableHead } from '../tables/roles.ts';
import { holdsVectors, vectorLength } from '../tables/vectors.ts';
import { isMissing, splitUnit } from '../text/numbers.ts';
import { holdsValues, isFlag, isNearlyNumeric, scalarKindOf } from './cells.ts';
import type { Layout } from './layout.ts';

/** A column of the file that goes into the matrix. */
export interface Kept {
  position: number;
  kind: Kind;
  /** The number of the matrix's columns that it fills. */
  width: number;
  /** What its numbers carry, such as `%`. */
  unit?: string;
}

export interface Plan {
  /** For each cell of a row: its first column in the matrix, LABEL, IGNORED, or VACANT while no value is seen in it. */
  targets: Int32Array;
  /** By the cell's position, in the order of the matrix. */
  kept: Map<number, Kept>;
  cols: number;
  /** The number of cells before the empty, unnamed columns that end a row. */
  leastWidth: number;
  /** The position of the cell that labels a row. */
  label?: number;
  annotations: number[];
  columnNames?: string[];
  namesWithEmpty: string[];
  notices: string[];
}

/** `cells` are those that are not missing. */
function kindOfColumn(cells: string[]): Kind {
  if (cells.length === 0) return 'empty';
  if (holdsValues(cells.map(scalarKindOf))) return 2 * cells.filter(isFlag).length > cells.length ? 'flag' : 'number';
  if (holdsVectors(cells)) return 'list';
  const numeric = cells.filter((cell) => isNearlyNumeric(cell) || scalarKindOf(cell) === 'value');
  return numeric.length > 0.9 * cells.length ? 'number' : 'text';
}

function unitOf(cells: string[]): string | undefined {
  const units = cells.filter((cell) => /[^\d.+-]/.test(cell)).flatMap((cell) => splitUnit(cell)?.unit ?? []);
  return 2 * units.length > cells.length ? units[0] : undefined;
}

function unitNotices(layout: Layout, kept: Kept[]): string[] {
  return [...new Set(kept.map((column) => column.unit))].filter(Boolean).map((unit) => {
    const titles = kept.filter((column) => column.unit === unit).map(({ position }) => columnTitle(layout, position));
    return `Read as plain numbers, without the unit ${unit}: column ${titles.join(', ')}.`;
  });
}

/** `late` has the first cells of the columns that are empty in the layout's sample but not further down. */
export function planColumns(file: string, layout: Layout, options: ReadOptions, late?: Map<number, string[]>): Plan {
  const { names, width } = layout;
  const rows = layout.sample.map(({ cells }) => cells).filter((cells) => cells.length === width);
  const filled = Array.from(
    { length: width },
    (_, j) => late?.get(j) ?? rows.map((cells) => cells[j]).filter((cell) => !isMissing(cell)),
  );
  const kinds = filled.map(kindOfColumn);
  const leastWidth = kinds.findLastIndex((kind, j) => kind !== 'empty' || names?.[j]) + 1;
  const head: TableHead = {
    file,
    names,
    kinds: kinds.fill('padding', leastWidth),
    cells: (j) => filled[j].slice(0, SAMPLE_ROWS),
    lengths: (j) => rows.slice(0, SAMPLE_ROWS).map((cells) => vectorLength(cells[j]) ?? 0),
  };
  const plan = planTable(head, options);

  const targets = new Int32Array(width).fill(IGNORED);
  for (const j of plan.empty) targets[j] = VACANT;
  targets.fill(VACANT, leastWidth);
  if (plan.label !== undefined) targets[plan.label] = LABEL;
  let cols = 0;
  const kept = plan.kept.map((position): Kept => {
    const [kind, cells] = [kinds[position], filled[position]];
    const length = kind === 'list' ? vectorLength(cells.find(vectorLength) ?? '') : undefined;
    targets[position] = cols;
    cols += length ?? 1;
    return { position, kind, width: length ?? 1, unit: kind === 'number' ? unitOf(cells) : undefined };
  });
  return {
    targets,
    kept: new Map(kept.map((column) => [column.position, column])),
    cols,
    leastWidth,
    label: plan.label,
    annotations: plan.annotations,
    columnNames: matrixNames(
      head,
      plan.kept,
      kept.map((column) => column.width),
    ),
    namesWithEmpty: namesWithEmpty(head, plan),
    notices: [...plan.notices, ...unitNotices(layout, kept)],
  };
}

/** The same plan, with another column in the label's place. */
export function labelledBy(plan: Plan, label: number): Plan {
  const targets = plan.targets.map((target, j) => (j === label ? LABEL : target === LABEL ? IGNORED : target));
  return { ...plan, targets, label };
}

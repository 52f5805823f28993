import { describeShape, gridOf, shareOf } from '../binary/array.ts';
import { elementOf } from '../binary/elements.ts';
import type { Axis, Dataset, ReadContext } from '../dataset.ts';
import { describePacking, packingOf, unpackBlock, unpackValues } from './packing.ts';
import type { Variable } from './variable.ts';

/** Longer axes go without coordinates, which every rank would hold and the result would list. */
const MAX_COORDINATES = 1 << 20;

/** The attributes by which a variable names those that describe it. */
const REFERENCES = ['bounds', 'climatology', 'coordinates', 'cell_measures', 'ancillary_variables', 'formula_terms'];

function lastName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

function text(variable: Variable, name: string): string | undefined {
  const value = variable.attribute(name);
  return typeof value === 'string' ? value : undefined;
}

/** Marks coordinates, cell bounds and the like, so that they are not taken for the data. */
export function markAuxiliary(variables: Variable[]): Variable[] {
  const mentions = variables.flatMap((variable) =>
    REFERENCES.flatMap((name) => text(variable, name)?.split(/\s+/) ?? []),
  );
  const described = new Set(mentions.map(lastName));
  return variables.map((variable) => {
    const name = lastName(variable.name);
    return { ...variable, auxiliary: variable.auxiliary || described.has(name) || /_(bnds|bounds)$/.test(name) };
  });
}

function axesOf(variable: Variable, variables: Variable[]): Axis[] {
  const dimensions = variable.dimensions();
  return variable.shape.map((length, index) => {
    const dimension = dimensions[index];
    const axis = { name: dimension ? lastName(dimension) : `axis ${index}`, length };
    const scale = variables.find(({ name }) => name === dimension);
    if (!scale?.numeric || scale.shape.join() !== String(length) || length > MAX_COORDINATES) return axis;
    const coordinates = [...unpackValues(scale.values(), packingOf(scale))];
    const [units, calendar] = [text(scale, 'units'), text(scale, 'calendar')];
    return coordinates.every(Number.isFinite) ? { ...axis, coordinates, units, calendar } : axis;
  });
}

/** Whoever has a time axis nearly always means it to give the rows. */
function noticesOnTime(name: string, axes: Axis[]): string[] {
  const time = axes.findIndex((axis) => /^time$/i.test(axis.name) || / since \d/.test(axis.units ?? ''));
  if (time < 1 || axes[time].length === 1) return [];
  const remedy = axes.length === 2 ? 'add --transpose' : 'put that axis first, as ncpdq -a does';
  return [`The rows of ${name} run along ${axes[0].name}. For rows along ${axes[time].name}, ${remedy}.`];
}

/** This rank's rows of a variable, unpacked, with NaN for what is missing. */
export function readVariable(
  file: string,
  variable: Variable,
  variables: Variable[],
  { comm, budget, options }: ReadContext,
): Omit<Dataset, 'format'> {
  const share = shareOf(`${variable.name} in ${file}`, variable.shape, comm);
  const packing = packingOf(variable);
  const axes = axesOf(variable, variables);
  const [description, units] = [text(variable, 'long_name'), text(variable, 'units')];
  return {
    block: unpackBlock(variable.rows(share, budget), packing),
    grid: gridOf(axes),
    notices: [...packing.notices, ...(options.transpose ? [] : noticesOnTime(variable.name, axes))],
    variable: { name: variable.name, units: units || undefined },
    details: {
      dataset: variable.name,
      ...(description && { description }),
      ...(units && { units }),
      array: `${describeShape(variable.shape)} (${axes.map(({ name }) => name).join(', ')})`,
      type: elementOf(variable.dtype).name,
      ...describePacking(packing),
    },
  };
}

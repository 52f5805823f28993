import { describeShape } from '../binary/array.ts';
import { elementOf } from '../binary/elements.ts';
import type { Dataset, ReadContext } from '../dataset.ts';
import { ArraySelection } from '../selection/array.ts';
import { describeVariable, isGeographic, lastName, textAttribute as text } from './coordinates.ts';
import { describePacking, packingOf, unpackBlock } from './packing.ts';
import type { Variable } from './variable.ts';

/** The attributes by which a variable names those that describe it. */
const REFERENCES = ['bounds', 'climatology', 'coordinates', 'cell_measures', 'ancillary_variables', 'formula_terms'];

/** Marks coordinates, cell bounds and the like, so that they are not taken for the data. */
export function markAuxiliary(variables: Variable[]): Variable[] {
  const mentions = variables.flatMap((variable) =>
    REFERENCES.flatMap((name) => text(variable, name)?.split(/\s+/) ?? []),
  );
  const described = new Set(mentions.map(lastName));
  return variables.map((variable) => {
    const name = lastName(variable.name);
    const describes = described.has(name) || /_(bnds|bounds)$/.test(name) || isGeographic(variable);
    return { ...variable, auxiliary: variable.auxiliary || describes };
  });
}

/** This rank's rows of a variable, unpacked, with NaN for what is missing. */
export function readVariable(
  file: string,
  variable: Variable,
  variables: Variable[],
  context: ReadContext,
): Omit<Dataset, 'format'> {
  const whole = describeVariable(variable, variables, context.budget);
  const selection = new ArraySelection(`${variable.name} in ${file}`, whole, context);
  const packing = packingOf(variable);
  const selected = selection.read(variable, (block) => unpackBlock(block, packing));
  const [description, units] = [text(variable, 'long_name'), text(variable, 'units')];
  return {
    ...selected,
    notices: [...packing.notices, ...selected.notices],
    variable: { name: variable.name, units: units || undefined },
    details: {
      dataset: variable.name,
      ...(description && { description }),
      ...(units && { units }),
      array: `${describeShape(variable.shape)} (${whole.axes.map(({ name }) => name).join(', ')})`,
      type: elementOf(variable.dtype).name,
      ...describePacking(packing),
    },
  };
}

/** What tables and figures call the components, the columns and the axes of a result. */
import type { Axis } from '../formats/dataset.ts';
import type { Labels } from '../formats/result-reader.ts';

/** Components count from 1, as in the printed summary. */
export function componentName({ componentPrefix }: { componentPrefix: string }, i: number): string {
  return `${componentPrefix}${i + 1}`;
}

/** Such as `latitude=-22.5 longitude=117.5`. */
function gridPoint(axes: Axis[], column: number): string {
  let rest = column;
  const places = axes.toReversed().flatMap(({ name, length, coordinates }) => {
    const index = rest % length;
    rest = (rest - index) / length;
    return length > 1 || axes.length === 1 ? `${name}=${coordinates?.[index] ?? index}` : [];
  });
  return places.reverse().join(' ');
}

/** Undefined for a column that has only its position. */
export function columnName({ columnNames, grid }: Labels, column: number): string | undefined {
  return columnNames?.[column] ?? (grid && gridPoint(grid.columnAxes, column));
}

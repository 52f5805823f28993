/** What tables and figures call the components, the columns and the axes of a result. */
import type { Axis } from '../formats/dataset.ts';
import { datesOf } from '../formats/fields/calendar.ts';
import type { Labels } from '../formats/result-reader.ts';

/** Components count from 1, as in the printed summary. */
export function componentName({ componentPrefix }: { componentPrefix: string }, i: number): string {
  return `${componentPrefix}${i + 1}`;
}

/** Names a place in the product of some axes, as in `latitude=-22.5 longitude=117.5`. */
export function pointNamer(axes: Axis[]): (position: number) => string {
  const marks = axes.map((axis) => axis.names ?? datesOf(axis) ?? axis.coordinates);
  return (position) => {
    let rest = position;
    const places: string[] = [];
    for (let at = axes.length - 1; at >= 0; at--) {
      const { name, length } = axes[at];
      const index = rest % length;
      rest = (rest - index) / length;
      if (length > 1 || axes.length === 1) places.unshift(`${name}=${marks[at]?.[index] ?? index}`);
    }
    return places.join(' ');
  };
}

/** Gives nothing for a column that has only its position. */
export function columnNamer({ columnNames, grid }: Labels): (column: number) => string | undefined {
  return columnNames ? (column) => columnNames[column] : grid ? pointNamer(grid.columnAxes) : () => undefined;
}

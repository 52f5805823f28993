/** Natural Earth's coastlines at 1:110 million, which are in the public domain, as a mark on a map in degrees. */
import type { RenderFunction } from '@observablehq/plot';
import land from 'world-atlas/land-110m.json' with { type: 'json' };
import { COLOR } from './chart.ts';
import { svg } from './document.ts';

type Point = [longitude: number, latitude: number];
type Span = [least: number, most: number];

/** A narrower map would show how coarse the lines are. */
const LEAST_DEGREES = 30;
/** Points are placed to this part of a pixel, and those within a pixel of the last are passed over. */
const STEPS = 2;

/** TopoJSON stores each point as whole steps from the one before. */
function shores(): Point[][] {
  const { scale, translate } = land.transform;
  return land.arcs.map((arc) => {
    let [x, y] = [0, 0];
    return arc.map(([dx, dy]): Point => {
      [x, y] = [x + dx, y + dy];
      return [x * scale[0] + translate[0], y * scale[1] + translate[1]];
    });
  });
}

export function coastlines([west, east]: Span, [south, north]: Span): RenderFunction | null {
  if (east - west < LEAST_DEGREES) return null;
  let path: string | undefined;
  return (_, { x, y }) => {
    path ??= shores()
      .map((shore) => {
        let [moves, last] = ['', undefined as number[] | undefined];
        for (const [longitude, latitude] of shore) {
          const turned = longitude - 360 * Math.floor((longitude - west) / 360);
          const at = [Math.round(STEPS * x?.(turned)), Math.round(STEPS * y?.(latitude)), turned];
          // The data's polygons are cut at 180°, and that cut is no coast.
          if (turned > east || latitude < south || latitude > north || Math.abs(longitude) > 179.99) last = undefined;
          else if (!last || Math.abs(turned - last[2]) > 180) [moves, last] = [`${moves}M${at[0]} ${at[1]}`, at];
          else if (Math.hypot(at[0] - last[0], at[1] - last[1]) > STEPS) {
            [moves, last] = [`${moves}l${at[0] - last[0]} ${at[1] - last[1]}`, at];
          }
        }
        return moves;
      })
      .join('');
    const style = { fill: 'none', stroke: COLOR.ink, 'stroke-width': 0.6 * STEPS, 'stroke-linejoin': 'round' };
    return svg('path', { ...style, class: 'coast', transform: `scale(${1 / STEPS})`, d: path });
  };
}

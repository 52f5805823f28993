/** Two marks of our own for a scatter plot. Plot gives them its scales, and they work in pixels. */
import type { RenderFunction } from '@observablehq/plot';
import { COLOR, fitted, range, textWidth } from './chart.ts';
import { svg } from './document.ts';

/** A centre, and half of the width and of the height. */
type Box = [x: number, y: number, across: number, up: number];

const LAYERS = 10;
const NAME = { size: 9, room: 130 };
/** Right, left, above and below. */
const SIDES = [
  { anchor: 'start', dx: 4, dy: 0 },
  { anchor: 'end', dx: -4, dy: 0 },
  { anchor: 'middle', dx: 0, dy: -8 },
  { anchor: 'middle', dx: 0, dy: 8 },
];

/** Many points as a few translucent paths, which darken where they crowd and cost far less than a circle each. */
export function cloud(xs: number[], ys: number[], colors?: string[]): RenderFunction {
  return (_, { x, y }) => {
    const layers = range(LAYERS).map(() => new Map<string, string>());
    const tenths = (pixels: number): number => Math.round(10 * pixels);
    for (let i = 0; i < xs.length; i++) {
      const [layer, color] = [layers[i % LAYERS], colors?.[i] ?? COLOR.blue];
      layer.set(color, `${layer.get(color) ?? ''}M${tenths(x?.(xs[i]))} ${tenths(y?.(ys[i]))}h0`);
    }
    const style = { 'stroke-opacity': colors ? 0.7 : 0.4, 'stroke-width': colors ? 44 : 36, 'stroke-linecap': 'round' };
    const paths = layers.flatMap((layer) => Array.from(layer, ([stroke, d]) => svg('path', { stroke, d })));
    return svg('g', { ...style, transform: 'scale(0.1)' }, paths);
  };
}

function overlap(one: Box, other: Box): boolean {
  return Math.abs(one[0] - other[0]) < one[2] + other[2] && Math.abs(one[1] - other[1]) < one[3] + other[3];
}

/** Puts each name on the first side of its point where it covers nothing. A name with no room is left out. */
export function placedNames(names: string[], xs: number[], ys: number[]): RenderFunction {
  return (_, scales, __, { width, marginLeft, marginRight }) => {
    const taken = xs.map((x, i): Box => [scales.x?.(x), scales.y?.(ys[i]), 2, 2]);
    const texts = names.flatMap((whole, i) => {
      const [x, y] = taken[i];
      const name = fitted(whole, NAME.room);
      const half = textWidth(name, NAME.size) / 2;
      for (const { anchor, dx, dy } of SIDES) {
        const box: Box = [x + dx + Math.sign(dx) * half, y + dy, half, NAME.size / 2];
        const inside = box[0] - half >= marginLeft && box[0] + half <= width - marginRight;
        if (!inside || taken.some((other) => overlap(box, other))) continue;
        taken.push(box);
        return svg('text', { x: x + dx, y: y + dy + NAME.size / 3, 'text-anchor': anchor }, name);
      }
      return [];
    });
    return svg('g', { 'font-size': NAME.size }, texts);
  };
}

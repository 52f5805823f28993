/** The look that all figures share. */
import { type PlotOptions, plot, type RenderFunction, type ScaleOptions } from '@observablehq/plot';
import { plain } from '../base/text.ts';
import { document, svg } from './document.ts';

/** The widths of a figure across the page, and of one of two side by side. */
export const FULL = 960;
export const HALF = 468;

/** After Okabe and Ito, so that colour-blind readers can tell them apart. */
export const COLOR = {
  blue: '#0072b2',
  red: '#d55e00',
  green: '#009e73',
  orange: '#e69f00',
  sky: '#56b4e9',
  grey: '#b5b5b5',
  ink: '#222222',
};

export const MARGINS = { marginTop: 26, marginRight: 14, marginBottom: 40, marginLeft: 74 };
const FONT_SIZE = 12;

export function range(length: number): number[] {
  return Array.from({ length }, (_, i) => i);
}

/** The least and the greatest value, apart from NaN. */
export function extent(values: ArrayLike<number>): [number, number] {
  let [least, most] = [Infinity, -Infinity];
  for (let i = 0; i < values.length; i++) {
    if (values[i] < least) least = values[i];
    if (values[i] > most) most = values[i];
  }
  return [least, most];
}

/** A number in few characters, whatever its size. */
export function tick(value: number, digits = 7): string {
  const [size, rounded] = [Math.abs(value), Number(value.toPrecision(digits))];
  const written = size === 0 || (size >= 1e-3 && size < 1e6) ? String(rounded) : rounded.toExponential();
  return written.replace('+', '').replaceAll('-', '−');
}

export function share(value: number): string {
  return `${tick(100 * value, 3)}%`;
}

/** An estimate in pixels, for the widest of the usual fonts. */
export function textWidth(label: string, fontSize = FONT_SIZE): number {
  const amount = (kind: RegExp): number => label.match(kind)?.length ?? 0;
  const [narrow, broad] = [amount(/[fijlrtI .,:]/g), amount(/[mwMW@%\u1100-\uffff]/g)];
  return fontSize * (0.63 * label.length - 0.3 * narrow + 0.35 * broad);
}

/** A user's name on one line, with its middle left out if it is wider than `room` pixels. */
export function fitted(name: string, room: number): string {
  const whole = plain(name);
  if (textWidth(whole) <= room) return whole;
  const characters = [...whole];
  const half = Math.floor((characters.length * room) / textWidth(whole) / 2);
  return `${characters.slice(0, half).join('')}…${characters.slice(characters.length - half + 1).join('')}`;
}

/** An axis for things that are counted, with no ticks between them. */
export function wholeNumbers(label: string, first: number, last: number): ScaleOptions {
  const least = Math.max(1, (last - first) / 8);
  const unit = 10 ** Math.floor(Math.log10(least));
  const step = unit * ([1, 2, 5].find((factor) => factor * unit >= least) ?? 10);
  const ticks = range(10).map((i) => step * (Math.ceil(first / step) + i));
  return { label, domain: [first - 0.6, last + 0.6], ticks: ticks.filter((at) => at <= last) };
}

/** A title above the frame. */
export function heading(title: string): RenderFunction {
  return (_, __, ___, { marginLeft: x, marginTop }) =>
    svg('text', { x, y: marginTop - 8, 'text-anchor': 'start', 'font-weight': 600 }, title);
}

/** A key above the frame, drawn inside the SVG so that it goes wherever the figure is copied. */
export function legend(entries: (readonly [name: string, color: string])[]): RenderFunction {
  return (_, __, ___, { marginLeft, marginTop }) => {
    let next = marginLeft;
    const parts = entries.flatMap(([name, fill]) => {
      const [x, y] = [next, marginTop - 10];
      next += textWidth(name) + 23;
      return [svg('rect', { x, y: y - 9, width: 9, height: 9, fill }), svg('text', { x: x + 13, y }, name)];
    });
    return svg('g', { 'text-anchor': 'start' }, parts);
  };
}

const AXIS = { labelAnchor: 'center', labelArrow: 'none', tickSize: 4, tickFormat: (at: number) => tick(at) } as const;

/** Draws a plot, and returns its SVG. */
export function chart({ x, y, ...options }: PlotOptions): string {
  const axes = { x: { ...AXIS, ticks: 6, ...x }, y: { ...AXIS, ticks: 5, ...y } };
  const root = plot({ document, width: HALF, height: 320, ...MARGINS, ...axes, ...options });
  root.setAttribute('font-size', FONT_SIZE);
  return root.outerHTML;
}

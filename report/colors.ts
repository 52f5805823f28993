/** From values to the colours of a map, and the bar that explains them. */
import { frame, image, type Markish } from '@observablehq/plot';
import { COLOR, chart, extent, FULL, range } from './chart.ts';
import { png } from './png.ts';

/** ColorBrewer's RdBu and YlOrRd, by Cynthia Brewer. */
const DIVERGING = '053061 2166ac 4393c3 92c5de d1e5f0 f7f7f7 fddbc7 f4a582 d6604d b2182b 67001f';
const SEQUENTIAL = 'ffffcc ffeda0 fed976 feb24c fd8d3c fc4e2a e31a1c bd0026 800026';
/** The palette's last entry, after this many, is for masked cells. */
const LEVELS = 255;

function paletteOf(scheme: string): Uint8Array {
  const stops = Buffer.from(scheme.replaceAll(' ', ''), 'hex');
  const palette = new Uint8Array(3 * (LEVELS + 1));
  for (let level = 0; level < LEVELS; level++) {
    const at = (level / (LEVELS - 1)) * (stops.length / 3 - 1);
    const [below, above] = [3 * Math.floor(at), 3 * Math.ceil(at)];
    for (let c = 0; c < 3; c++) {
      palette[3 * level + c] = stops[below + c] + (at % 1) * (stops[above + c] - stops[below + c]);
    }
  }
  palette.set(Buffer.from(COLOR.grey.slice(1), 'hex'), 3 * LEVELS);
  return palette;
}

/** The magnitude that all but one value in a hundred stay within. */
function bulkLimit(field: Float64Array): number {
  const stride = 1 + 2 * Math.floor(field.length / 2000);
  const sizes = new Float64Array(Math.ceil(field.length / stride));
  for (let i = 0; i < sizes.length; i++) sizes[i] = Math.abs(field[i * stride]) || 0;
  return sizes.sort()[Math.floor(0.99 * sizes.length)];
}

export class ColorScale {
  /** Whether some values lie beyond the scale's ends. */
  readonly clipped: boolean;
  private readonly domain: [number, number];
  private readonly palette: Uint8Array;

  /** Even about zero if any value is negative, and otherwise up from zero. A few extreme cells may not bleach the rest. */
  constructor(fields: Float64Array[]) {
    const [least, most] = extent(fields.flatMap(extent).filter(Number.isFinite));
    const peak = Math.max(-least, most, 0);
    const bulk = Math.max(peak / 3, ...fields.map(bulkLimit));
    const limit = (peak > 1.5 * bulk ? bulk : peak) || 1;
    this.clipped = peak > limit;
    this.domain = [least < 0 ? -limit : 0, limit];
    this.palette = paletteOf(least < 0 ? DIVERGING : SEQUENTIAL);
  }

  /** Fills a frame of `size` pixels with a field of `cols` columns, given in rows from the top. */
  picture(field: Float64Array, cols: number, size: { width: number; height: number }): Markish {
    const [low, high] = this.domain;
    const pixels = new Uint8Array(field.length);
    for (let i = 0; i < field.length; i++) {
      const place = Math.max(0, Math.min(1, (field[i] - low) / (high - low)));
      pixels[i] = Number.isNaN(place) ? LEVELS : 0.5 + place * (LEVELS - 1);
    }
    const src = png(pixels, cols, this.palette);
    return [
      image([0], { src, ...size, frameAnchor: 'middle', preserveAspectRatio: 'none', imageRendering: 'pixelated' }),
      frame({ strokeWidth: 0.7 }),
    ];
  }

  bar(label: string): string {
    const [low, high] = this.domain;
    const ramp = Float64Array.from(range(LEVELS), (level) => low + ((high - low) * level) / (LEVELS - 1));
    const size = { width: 360, height: 12 };
    const side = (FULL - size.width) / 2;
    const margins = { marginTop: 8, marginBottom: 38, marginLeft: side, marginRight: side };
    return chart({
      width: FULL,
      height: size.height + margins.marginTop + margins.marginBottom,
      ...margins,
      x: { label, domain: this.domain, ticks: 5 },
      y: { axis: null },
      marks: [this.picture(ramp, LEVELS, size)],
    });
  }
}

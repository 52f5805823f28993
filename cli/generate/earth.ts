/** Stand-ins for a monthly climate field, and for a scene from an imaging spectrometer. */
import { bytesOf } from '../../base/storage.ts';
import { type OutputVariable, writeNetcdf } from '../../formats/fields/netcdf-writer.ts';
import { Dense } from '../../matrix/dense.ts';
import type { Random } from '../../matrix/random.ts';
import { type DenseRows, fillNormal, type Size } from './workload.ts';
import { panelsOf, type Writer, writeDense } from './writers.ts';

/** The two sides of a grid with exactly this many cells, as near to the given proportion as they can be. */
function sidesOf(cells: number, proportion: number): [number, number] {
  let short = Math.max(1, Math.floor(Math.sqrt(cells / proportion)));
  while (cells % short !== 0) short--;
  return [short, cells / short];
}

function centres(count: number, from: number, to: number): number[] {
  return Array.from({ length: count }, (_, i) => from + ((i + 0.5) * (to - from)) / count);
}

/** In kelvin: the annual cycle at a pole, the warming in a year, the first mode, and the weather. */
const CLIMATE = { cycle: 14, warming: 0.02, mode: 2.5, noise: 0.5 };
const FIRST_YEAR = 1981;

export interface Climate extends DenseRows {
  latitudes: number[];
  longitudes: number[];
}

/** A row is a month. Each of `rank` modes is a patch with an opposite one to its west, and swings over some years. */
export function climate({ rows, cols, rank }: Size, random: Random): Climate {
  const [ofModes, ofWeather] = [0, 1].map((part) => random.stream(part));
  const [down, across] = sidesOf(cols, 2);
  const [latitudes, longitudes] = [centres(down, -90, 90), centres(across, 0, 360)];
  const patch = (j: number, latitude: number, longitude: number): number => {
    const east = ((longitudes[j % across] - longitude + 900) % 360) - 180;
    return Math.exp(-(((latitudes[Math.floor(j / across)] - latitude) / 14) ** 2) - (east / 38) ** 2);
  };
  const patterns = Dense.build(3 + rank, cols, (row, j) => {
    const sine = Math.sin((latitudes[Math.floor(j / across)] * Math.PI) / 180);
    if (row < 3) return [300 - 50 * sine ** 2, -CLIMATE.cycle * sine, CLIMATE.warming * (1 + sine ** 2)][row];
    const draws = ofModes.stream(row);
    const [latitude, longitude] = row === 3 ? [0, 235] : [120 * draws.uniform(0) - 60, 360 * draws.uniform(1)];
    return (
      (CLIMATE.mode / (row - 2) ** 0.6) * (patch(j, latitude, longitude) - 0.5 * patch(j, latitude, longitude - 85))
    );
  });
  const amplitude = (month: number, row: number): number => {
    if (row < 3) return [1, Math.cos((Math.PI * month) / 6), month / 12][row];
    const wave = (at: number): number => Math.sin(month / (3 + 12 * ofModes.stream(row).uniform(2 + at)) + row * at);
    return wave(0) + 0.7 * wave(1) + 0.5 * wave(2);
  };
  function fill(panel: Dense, first: number): void {
    for (let i = 0; i < panel.rows; i++) fillNormal(panel.row(i), ofWeather.stream(first + i));
    panel.scaleRows(() => CLIMATE.noise);
    panel.addProduct(
      Dense.build(panel.rows, patterns.rows, (i, row) => amplitude(first + i, row)),
      patterns,
    );
  }
  return { rows, cols, latitudes, longitudes, fill };
}

export const netcdf: Writer<Climate> = function* (matrix, write) {
  const days = Array.from(
    { length: matrix.rows },
    (_, month) => (Date.UTC(FIRST_YEAR, month, 15) - Date.UTC(FIRST_YEAR)) / 864e5,
  );
  const axis = (name: string, values: number[], units: string): OutputVariable => ({
    name,
    dimensions: [{ name, length: values.length }],
    attributes: { units },
    type: 'double',
    parts: () => [Float64Array.from(values)],
  });
  const axes = [
    axis('time', days, `days since ${FIRST_YEAR}-01-01`),
    axis('lat', matrix.latitudes, 'degrees_north'),
    axis('lon', matrix.longitudes, 'degrees_east'),
  ];
  let done = 0;
  function* parts(): Generator<Float64Array> {
    for (const panel of panelsOf(matrix)) {
      done += panel.rows;
      yield panel.values;
    }
  }
  const dimensions = axes.flatMap((each) => each.dimensions);
  const field = { name: 'temperature', dimensions, attributes: { units: 'K' }, type: 'double', parts } as const;
  for (const _ of writeNetcdf({ write, close() {} }, [...axes, field], { source: 'rankwise generate' })) yield done;
};

const SCENE = { noise: 0.01, sharpness: 3, waves: 4, peaks: 3 };
const NANOMETRES = [400, 2500] as const;

export interface Scene extends DenseRows {
  lines: number;
  wavelengths: number[];
}

/** A row is a pixel, which mixes `rank` materials. Each has a smooth spectrum, and prevails in patches of the scene. */
export function scene({ rows, cols, rank }: Size, random: Random): Scene {
  const [ofSpectra, ofPatches, ofNoise] = [0, 1, 2].map((part) => random.stream(part));
  const [lines, samples] = sidesOf(rows, 1);
  const spectra = Dense.build(rank, cols, (material, band) => {
    let reflectance = 0.05;
    for (let peak = 0; peak < SCENE.peaks; peak++) {
      const draws = ofSpectra.stream(material).stream(peak);
      reflectance +=
        0.4 * draws.uniform(0) * Math.exp(-(((band / cols - draws.uniform(1)) / (0.04 + 0.2 * draws.uniform(2))) ** 2));
    }
    return reflectance;
  });
  const waves = fillNormal(new Float64Array(3 * rank * SCENE.waves), ofPatches).map((value) => 7 * value);
  const prevalence = (pixel: number, material: number): number => {
    const [y, x] = [Math.floor(pixel / samples) / lines, (pixel % samples) / samples];
    let height = 0;
    for (let at = 3 * material * SCENE.waves, end = at + 3 * SCENE.waves; at < end; at += 3) {
      height += Math.sin(waves[at] * x + waves[at + 1] * y + waves[at + 2]);
    }
    return Math.exp(SCENE.sharpness * height);
  };
  function fill(panel: Dense, first: number): void {
    const shares = Dense.build(panel.rows, rank, (i, material) => prevalence(first + i, material));
    const totals = shares.transposed().columnSums();
    for (let i = 0; i < panel.rows; i++) fillNormal(panel.row(i), ofNoise.stream(first + i));
    panel
      .scaleRows(() => SCENE.noise)
      .addProduct(
        shares.scaleRows((i) => 1 / totals[i]),
        spectra,
      );
  }
  return { rows, cols, lines, wavelengths: centres(cols, ...NANOMETRES), fill };
}

export const enviHeader: Writer<Scene> = function* ({ rows, cols, lines, wavelengths }, write) {
  const fields = {
    samples: rows / lines,
    lines,
    bands: cols,
    'header offset': 0,
    'file type': 'ENVI Standard',
    'data type': 4,
    interleave: 'bip',
    'byte order': 0,
    'wavelength units': 'Nanometers',
    wavelength: `{${wavelengths.map((value) => value.toFixed(3)).join(', ')}}`,
  };
  const entries = Object.entries(fields).map(([name, value]) => `${name} = ${value}\n`);
  write(Buffer.from(`ENVI\n${entries.join('')}`), 0);
  yield 0;
};

export const ENVI_COMPANIONS: Record<string, Writer<Scene>> = {
  '.img': (matrix, write) => writeDense(matrix, write, '', ({ values }) => bytesOf(new Float32Array(values))),
};

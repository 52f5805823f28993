/** Makes docs/report.png: the top of a report on a generated film of a vibrating plate. It needs Chromium. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { localFiles } from '../base/storage.ts';
import { writeNpy } from '../formats/result-sink.ts';
import { pca } from '../index.ts';

const [FRAMES, SIDE] = [1200, 32];
/** Half-waves across and down. */
const MODES = ['11', '21', '12', '22', '31', '23'].map((mode) => Array.from(mode, Number));

function displacement(frame: number, x: number, y: number): number {
  const wave = (halves: number, at: number): number => Math.sin((Math.PI * halves * (at + 0.5)) / SIDE);
  return MODES.reduce((total, [across, down], i) => {
    const swing = 0.75 ** i * Math.exp(-frame / FRAMES) * Math.sin(0.03 * (i + 2) * frame);
    return total + swing * wave(across, x) * wave(down, y);
  }, 0);
}

const film = Float64Array.from({ length: FRAMES * SIDE * SIDE }, (_, i) =>
  displacement(Math.floor(i / SIDE ** 2), i % SIDE, Math.floor(i / SIDE) % SIDE),
);
const folder = mkdtempSync(join(tmpdir(), 'rankwise-'));
try {
  const [input, out] = [join(folder, 'plate.npy'), join(folder, 'out')];
  writeNpy(localFiles, input, [FRAMES, SIDE, SIDE], film);
  await pca(input, { k: MODES.length, out });
  const flags = ['--headless', '--no-sandbox', '--hide-scrollbars', '--window-size=1020,830'];
  execFileSync('chromium', [...flags, `--screenshot=${resolve('docs/report.png')}`, join(out, 'report.html')], {
    stdio: 'ignore',
  });
} finally {
  rmSync(folder, { recursive: true, force: true });
}

/** Makes docs/report.png: the top of the report that the README's example draws. It needs Chromium. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { generate } from '../cli/generate/generate.ts';
import { pca } from '../index.ts';

const folder = mkdtempSync(join(tmpdir(), 'rankwise-'));
try {
  const [input, out] = [join(folder, 'climate.nc'), join(folder, 'eofs')];
  await generate('climate', input);
  await pca(input, { k: 4, prepare: 'anomalies,detrend', weights: 'coslat', out });
  const flags = ['--headless', '--no-sandbox', '--hide-scrollbars', '--window-size=1020,810'];
  execFileSync('chromium', [...flags, `--screenshot=${resolve('docs/report.png')}`, join(out, 'report.html')], {
    stdio: 'ignore',
  });
} finally {
  rmSync(folder, { recursive: true, force: true });
}

/** Writes each block of TypeScript or JavaScript in the manual into a folder, as a module that can be type-checked. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { installRoot } from '../base/install.ts';

const folder = process.argv[2];
/** The architecture's blocks are parts of rankwise itself. */
const guides = readdirSync(join(installRoot, 'docs')).filter(
  (name) => name.endsWith('.md') && name !== 'architecture.md',
);

for (const page of ['README.md', ...guides.map((name) => join('docs', name))]) {
  const blocks = readFileSync(join(installRoot, page), 'utf8').matchAll(/^```(?:ts|js)\n(.*?)^```/gms);
  for (const [at, [, code]] of [...blocks].entries())
    writeFileSync(join(folder, `${basename(page, '.md')}-${at}.mts`), code);
}

/**
 * Runs the README, the tutorial and the recipes, each in an empty folder: every `$` line of a console block, and every
 * Python block. With --write, it also puts each command's output into the page. PYTHON names one with NumPy and xarray.
 */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { installRoot } from '../base/install.ts';

const PAGES = ['README.md', 'docs/tutorial.md', 'docs/recipes.md'];
/** What a job says of its costs, which differ from run to run. */
const COSTS = /^([\d.]+ s: launch|\d+ pass(es)? over the data).*\n/gm;

function runBlock(language: string, code: string, cwd: string): string {
  const options = { cwd, encoding: 'utf8', env: { ...process.env, PATH: cwd + delimiter + process.env.PATH } } as const;
  if (language === 'python') {
    execFileSync(process.env.PYTHON ?? 'python3', ['-c', code], options);
    return code;
  }
  const commands = Array.from(code.matchAll(/^\$ (.*)$/gm), ([, command]) => command);
  const outputOf = (command: string): string => execFileSync('sh', ['-c', `exec 2>&1; ${command}`], options);
  return commands
    .map((command) => `$ ${command}\n${outputOf(command).replace(COSTS, '').replaceAll(`${cwd}/`, '')}`)
    .join('');
}

for (const page of PAGES) {
  const [path, folder] = [join(installRoot, page), mkdtempSync(join(tmpdir(), 'rankwise-docs-'))];
  try {
    symlinkSync(join(installRoot, 'dist', 'cli.js'), join(folder, 'rankwise'));
    const text = readFileSync(path, 'utf8').replace(
      /^```(console|python)\n(.*?)^```/gms,
      (_, language, code) => `\`\`\`${language}\n${runBlock(language, code, folder)}\`\`\``,
    );
    if (process.argv.includes('--write')) writeFileSync(path, text);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
console.log(`Every command in ${PAGES.join(', ')} works.`);

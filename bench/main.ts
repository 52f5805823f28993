/** `npm run bench`: runs the sections that are named, or all. Tables go to standard output, progress to standard error. */
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { join, resolve } from 'node:path';
import yargs from 'yargs';
import { messageOf } from '../base/errors.ts';
import { bytes, plural } from '../base/text.ts';
import { allreduce } from './allreduce.ts';
import { fields } from './fields.ts';
import { formats } from './formats.ts';
import { implicit } from './implicit.ts';
import { cx, nmf, tiny } from './jobs.ts';
import { kernels } from './kernels.ts';
import { links } from './links.ts';
import { memory } from './memory.ts';
import { model } from './model.ts';
import { ownFile } from './own-file.ts';
import { pca } from './pca.ts';
import { ratings } from './ratings.ts';
import { secondRank } from './second-rank.ts';
import { Bench, CACHE, type Section } from './setup.ts';
import { spark } from './spark.ts';
import { spca } from './spca.ts';
import { figuresOf, markdown, type Table, withoutTargets } from './table.ts';

const SECTIONS: Record<string, Section> = {
  pca,
  nmf,
  cx,
  fields,
  ratings,
  implicit,
  tiny,
  formats,
  'second-rank': secondRank,
  kernels,
  model,
  allreduce,
  links,
  spca,
  memory,
  spark,
};

/** npm runs a script in the package's folder, and a user's paths start from where they typed the command. */
const fromCaller = (path: string): string => resolve(process.env.INIT_CWD ?? '.', path);

const options = yargs(process.argv.slice(2))
  .scriptName('npm run bench --')
  .usage(`$0 [SECTION…] [options]\n\nSections: ${Object.keys(SECTIONS).join(', ')}`)
  .options({
    quick: { type: 'boolean', default: false, describe: 'A tenth of the rows, and one run of each program' },
    repeats: { type: 'number', describe: 'Runs of each program (default: seven, or fewer of a slow one)' },
    file: { type: 'string', coerce: fromCaller, describe: 'Run the comparison on a matrix of your own' },
    k: { type: 'number', default: 10, describe: 'Components to find in that matrix' },
    'spark-master': { type: 'string', describe: "A Spark cluster's URL (default: local, on every core)" },
    out: { type: 'string', alias: 'o', coerce: fromCaller, describe: 'Folder for bench.md and bench.json' },
  })
  .check(({ _: names, file, k, repeats = 1 }) => {
    if (file && !existsSync(file)) return `There is no file ${file}.`;
    if (![k, repeats].every((count) => Number.isInteger(count) && count >= 1)) {
      return '-k and --repeats must be whole numbers, 1 or more.';
    }
    const unknown = names.find((name) => !Object.hasOwn(SECTIONS, name));
    return unknown === undefined || `There is no section "${unknown}".`;
  })
  .strictOptions()
  .version(false)
  .parseSync();

// The default reaction to these skips the handlers that remove scratch files.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));

const bench = new Bench(options);
const machine = `${cpus()[0]?.model}, ${plural(bench.cores, 'core')}, ${bytes(totalmem())}, Node ${process.version}`;
const command = ['npm run bench --', ...process.argv.slice(2)].join(' ').replace(/ --$/, '');
const heading = `\`${command}\` on ${machine}.\n`;
const tables: (Table & { section: string })[] = [];
const folder = options.out ?? join(CACHE, 'results');

/** After every table, so that a run that is cut short leaves what it has measured. */
function save(): void {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'bench.md'), [heading, ...tables.map(markdown)].join('\n'));
  writeFileSync(
    join(folder, 'bench.json'),
    JSON.stringify({ command, machine, tables, faults: bench.faults }, null, 2),
  );
}

async function runSection(section: string, measure: Section): Promise<void> {
  console.error(`${section}, after ${Math.round(performance.now() / 1000)} s`);
  try {
    for await (const measured of measure(bench)) {
      const table = options.quick ? withoutTargets(measured) : measured;
      tables.push({ section, ...table });
      console.log(markdown(table));
      save();
    }
  } catch (error) {
    bench.faults.push(`${section}: ${messageOf(error)}`);
  }
}

console.log(heading);
const named = options._.length > 0 || options.file ? options._.map(String) : Object.keys(SECTIONS);
if (options.file) await runSection('file', ownFile);
for (const section of named) await runSection(section, SECTIONS[section]);
save();

const judged = tables.flatMap(figuresOf).filter(({ target }) => target !== undefined);
if (judged.length > 0) console.error(`${judged.filter(({ met }) => met).length} of ${judged.length} targets are met.`);
console.error(`Done in ${Math.round(performance.now() / 1000)} s. The tables and their JSON are in ${folder}.`);
for (const fault of bench.faults) console.error(`Not measured: ${fault}`);
process.exitCode = bench.faults.length > 0 ? 1 : 0;

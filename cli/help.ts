/** The help pages, laid out by yargs from the options' tables. */
import { join } from 'node:path';
import yargs, { type Argv } from 'yargs';
import { installRoot } from '../base/install.ts';
import { kebab } from '../jobs/options/declare.ts';
import type { Command } from './command.ts';

/** What yargs 18 has and its published types lack. */
interface YargsUntyped {
  usageConfiguration(settings: { 'hide-types': boolean }): void;
}

function describe(page: Argv, { name, operands, about, options, examples }: Command): Argv {
  page.usage(`${`$0 ${name} ${operands}`.trim()} [options]\n\n${about}.`);
  for (const [heading, table] of Object.entries(options)) {
    for (const [option, { help, aliases }] of Object.entries(table)) {
      page.option(kebab(option), { describe: help, alias: aliases, group: `${heading}:` });
    }
  }
  return page.example(examples.map(([line, purpose]) => [`$0 ${line}`, purpose]));
}

function list(page: Argv, commands: Command[]): Argv {
  for (const { name, about } of commands) page.command(name, about);
  return page
    .usage('$0 COMMAND [options]\n\nFactorize a large matrix on many cores or hosts.')
    .example('$0 info data.csv', 'See how a file is read')
    .example('$0 pca data.csv -k 10 -o out', 'Save ten components, and draw them in out/report.html')
    .epilogue('For the options of a command: rankwise COMMAND --help')
    .epilogue(`The tutorial and the manual are in ${join(installRoot, 'docs')}`);
}

/** The page for one command, or the list of them all. */
export function helpPage(subject: Command | Command[]): Promise<string> {
  const page = yargs([])
    .scriptName('rankwise')
    .detectLocale(false)
    .alias('help', 'h')
    .wrap(Math.min(process.stdout.columns || 100, 120));
  (page as Argv & YargsUntyped).usageConfiguration({ 'hide-types': true });
  return (Array.isArray(subject) ? list(page, subject) : describe(page, subject)).getHelp();
}

/** From the command line to a command with checked options. The flags and the help come from the options' tables. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import yargs, { type Argv } from 'yargs';
import { InputError } from '../comm/errors.ts';
import { installRoot } from '../comm/install.ts';
import { flagOf, kebab, type OptionTable, parseOptions } from '../jobs/option.ts';
import type { Command, Invocation } from './command.ts';

/** What yargs 18 has and its published types lack. */
interface YargsUntyped {
  usageConfiguration(settings: { 'hide-types': boolean }): void;
}

function tableOf({ options }: Command): OptionTable {
  return Object.assign({}, ...Object.values(options));
}

/** Where the words that are ours end: at `--`, or for a command that passes them through, at its first operand. */
function endOfOptions(words: string[], command?: Command): number {
  const valued = Object.entries(command ? tableOf(command) : {})
    .filter(([, { kind }]) => kind !== 'flag')
    .flatMap(([name, { aliases }]) => [name, ...aliases].map(flagOf));
  for (let at = 1; at < words.length; at++) {
    if (words[at] === '--' || (command?.passesThrough && !words[at].startsWith('-'))) return at;
    if (valued.includes(words[at])) at++;
  }
  return words.length;
}

function describe(parser: Argv, command: Command): Argv {
  parser.usage(`${`$0 ${command.name} ${command.operands}`.trim()} [options]\n\n${command.about}.`);
  for (const [heading, table] of Object.entries(command.options)) {
    for (const [name, { kind, help, aliases }] of Object.entries(table)) {
      const value = kind === 'flag' ? { boolean: true } : { string: true, requiresArg: true };
      parser.option(kebab(name), { ...value, describe: help, alias: aliases, group: `${heading}:` });
    }
  }
  return parser.example(command.examples.map(([line, purpose]) => [`$0 ${line}`, purpose]));
}

/** Of a repeated option the last counts, except that lists add up. */
function givenOptions(table: OptionTable, parsed: Record<string, unknown>): Record<string, unknown> {
  const given = Object.entries(table).map(([name, option]) => {
    const values = [parsed[kebab(name)] ?? []].flat();
    const listed = option.kind === 'list' && values.length > 0;
    return [name, listed ? values.flatMap((value) => option.parse(value, flagOf(name))) : values.at(-1)];
  });
  return parseOptions(table, Object.fromEntries(given));
}

/** Returns nothing where the help or the version was asked for, and has been printed. */
export function parseArguments(
  typed: string[],
  commands: Command[],
): [Command, Omit<Invocation, 'signal'>] | undefined {
  const command = commands.find(({ name }) => name === typed[0]);
  // mpirun's long flags have one dash.
  const spelled = typed.map((word) => word.replace(/^-(np|hostfile|machinefile|host|wdir)$/, '--$1'));
  const end = endOfOptions(spelled, command);
  const parser = yargs(typed.length === 0 ? ['--help'] : spelled.slice(0, end))
    .scriptName('rankwise')
    .detectLocale(false)
    .parserConfiguration({ 'parse-positional-numbers': false, 'camel-case-expansion': false, 'dot-notation': false })
    .usage('$0 COMMAND [options]\n\nFactorize a large matrix on many cores or hosts.')
    .epilogue(command ? '' : 'For the options of a command: rankwise COMMAND --help')
    .version(JSON.parse(readFileSync(join(installRoot, 'package.json'), 'utf8')).version)
    .alias('help', 'h')
    .wrap(Math.min(process.stdout.columns || 100, 120))
    .strictOptions()
    .exitProcess(false)
    .fail((message, error) => {
      throw new InputError(
        `${message ?? error.message}. See: ${['rankwise', command?.name ?? []].flat().join(' ')} --help`,
      );
    });
  (parser as Argv & YargsUntyped).usageConfiguration({ 'hide-types': true });
  for (const each of command ? [command] : commands)
    parser.command(each.name, each.about, (own) => describe(own, each));

  const parsed = parser.parseSync();
  if (parsed.help || parsed.version) return undefined;
  if (!command)
    throw new InputError(
      `"${typed[0]}" is not a command. Start with one of ${commands.map(({ name }) => name).join(', ')}.`,
    );
  const operands = [...parsed._.slice(1).map(String), ...typed.slice(typed[end] === '--' ? end + 1 : end)];
  return [command, { operands, options: givenOptions(tableOf(command), parsed) }];
}

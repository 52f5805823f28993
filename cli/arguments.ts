import { existsSync } from 'node:fs';
import parser from 'yargs-parser';
import { InputError } from '../base/errors.ts';
import { installedVersion } from '../base/install.ts';
import { flagOf, kebab, type OptionTable, parseOptions } from '../jobs/options/declare.ts';
import { meantBy } from '../jobs/options/suggest.ts';
import type { Command, Invocation } from './command.ts';

/** The flags by which other tools take their input. */
const INPUT_FLAGS = ['i', 'in', 'input', 'file', 'bfile'];

function tableOf({ options }: Command): OptionTable {
  return Object.assign({}, ...Object.values(options));
}

/** Where the words that are ours end: at `--`, or for a command that passes them through, at its first operand. */
function endOfOptions(words: string[], table: OptionTable, passesThrough?: boolean): number {
  const valued = Object.entries(table)
    .filter(([, { kind }]) => kind !== 'flag')
    .flatMap(([name, { aliases }]) => [name, ...aliases].map(flagOf));
  for (let at = 1; at < words.length; at++) {
    if (words[at] === '--' || (passesThrough && !words[at].startsWith('-'))) return at;
    if (valued.includes(words[at])) at++;
  }
  return words.length;
}

function unknownFlag(typed: string, known: string[]): string {
  const unknown = `Unknown option ${typed.length > 1 ? '--' : '-'}${typed}.`;
  if (INPUT_FLAGS.includes(typed)) return `${unknown} Name the file with no flag before it.`;
  const meant = meantBy(typed, known);
  return meant ? `${unknown} Did you mean ${flagOf(meant)}?` : unknown;
}

function unknownCommand(typed: string, commands: Command[]): InputError {
  const names = commands.map(({ name }) => name);
  const meant = meantBy(typed, names);
  let remedy = `Start with one of ${names.join(', ')}.`;
  if (meant) remedy = `Did you mean ${meant}? For the list, see: rankwise --help`;
  else if (existsSync(typed)) remedy = 'Put one before the file, as in: rankwise info FILE, or rankwise pca FILE -k 10';
  return new InputError(`"${typed}" is not a command. ${remedy}`);
}

/** A long flag may have one dash, as mpirun's do. */
function withTwoDashes(words: string[], table: OptionTable): string[] {
  const flags = Object.entries(table).flatMap(([name, { aliases }]) => [name, ...aliases].map(flagOf));
  return words.map((word) => (flags.includes(`-${word}`) && word.startsWith('-') ? `-${word}` : word));
}

/** The words as values by flag, with the first fault among them. */
function readWords(words: string[], table: OptionTable): { parsed: parser.Arguments; fault?: string } {
  const options = Object.entries(table).map(([name, option]) => ({ name: kebab(name), ...option }));
  const named = (flags: boolean): string[] =>
    options.filter(({ kind }) => (kind === 'flag') === flags).map(({ name }) => name);
  const alias = {
    help: ['h'],
    version: [],
    ...Object.fromEntries(options.map(({ name, aliases }) => [name, aliases])),
  };
  const known = ['_', ...Object.entries(alias).flat(2)];
  const { argv, error } = parser.detailed(words, {
    alias,
    boolean: ['help', 'version', ...named(true)],
    string: named(false),
    narg: Object.fromEntries(named(false).map((name) => [name, 1])),
    configuration: { 'parse-positional-numbers': false, 'camel-case-expansion': false, 'dot-notation': false },
  });
  const unknown = Object.keys(argv).find((name) => !known.includes(name));
  if (unknown !== undefined) return { parsed: argv, fault: unknownFlag(unknown, known) };
  const bare = /following: (.*)/.exec(error?.message ?? '')?.[1];
  if (!bare) return { parsed: argv, fault: error?.message };
  const choices = options.find(({ name }) => name === bare)?.choices;
  return { parsed: argv, fault: `${flagOf(bare)} needs a value${choices ? `: ${choices.join(' or ')}` : ''}.` };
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

function printVersion(): undefined {
  console.log(installedVersion());
}

function printHelp(subject: Command | Command[]): undefined {
  import('./help.ts').then(({ helpPage }) => helpPage(subject)).then(console.log);
}

/** Returns nothing where the help or the version was asked for, and prints it. */
export function parseArguments(
  typed: string[],
  commands: Command[],
): [Command, Omit<Invocation, 'signal'>] | undefined {
  const command = commands.find(({ name }) => name === typed[0]);
  const table = command ? tableOf(command) : {};
  const spelled = withTwoDashes(typed, table);
  const end = endOfOptions(spelled, table, command?.passesThrough);
  const { parsed, fault } = readWords(spelled.slice(0, end), table);

  if (parsed.version) return printVersion();
  if (parsed.help || typed.length === 0 || typed[0] === 'help') {
    return printHelp(command ?? commands.find(({ name }) => name === typed[1]) ?? commands);
  }
  if (!command) throw unknownCommand(typed[0], commands);
  if (fault) throw new InputError(`${fault} See: rankwise ${command.name} --help`);
  const operands = [...parsed._.slice(1).map(String), ...typed.slice(typed[end] === '--' ? end + 1 : end)];
  return [command, { operands, options: givenOptions(table, parsed) }];
}

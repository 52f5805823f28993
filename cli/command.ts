import type { OptionTable } from '../jobs/options/declare.ts';

export interface Invocation<Options = Record<string, unknown>> {
  operands: string[];
  options: Options;
  /** Aborted when the user interrupts the command. */
  signal: AbortSignal;
}

export interface Command {
  name: string;
  about: string;
  /** As the usage line shows them. */
  operands: string;
  examples: [command: string, purpose: string][];
  /** Under the headings of the help. */
  options: Record<string, OptionTable>;
  /** Whether everything from the first operand on is passed through, even if it looks like an option. */
  passesThrough?: boolean;
  run(invocation: Invocation): Promise<void>;
}

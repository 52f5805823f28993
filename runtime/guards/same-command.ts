/** Ranks that exist already are each told what to do, and the root's word counts. So they must all be told the same. */
import { resolve } from 'node:path';
import { installedVersion } from '../../base/install.ts';
import type { Communicator } from '../../comm/communicator.ts';
import { flagOf, type OptionTable } from '../../jobs/options/declare.ts';
import { OUTPUT, PLACEMENT } from '../../jobs/options/shared.ts';
import { refuseTogether } from './refuse-together.ts';

export interface Call {
  name: string;
  /** The names of files and folders. */
  operands: string[];
  options: object;
  /** Tells which options name files. */
  table?: OptionTable;
}

/** Two parts agree if they were typed alike, or if they name the same paths from different working folders. */
interface Part {
  typed: string;
  resolved?: string;
}

const SHOWN_LENGTH = 80;

function partOf(value: unknown, isPath: boolean): Part {
  const items = [ArrayBuffer.isView(value) ? Array.from(value as Float64Array) : value].flat();
  const typed = items.map((item) => (typeof item === 'object' ? JSON.stringify(item) : String(item))).join(' ');
  return { typed, resolved: isPath ? items.map((path) => resolve(String(path))).join(' ') : undefined };
}

/** How a rank connects, and how much it prints, are its own affair. */
function partsOf({ name, operands, options, table = {} }: Call): Record<string, Part> {
  const parts: Record<string, Part> = {
    'the version of rankwise': partOf(installedVersion(), false),
    'the command': partOf(name, false),
    'the input': partOf(operands, true),
  };
  for (const [option, value] of Object.entries(options)) {
    if (value === undefined || option in PLACEMENT || option === 'quiet') continue;
    parts[flagOf(option)] = partOf(value, option === 'out' || table[option]?.kind === 'file');
  }
  return parts;
}

function shown(part?: Part): string {
  if (!part) return 'not given';
  return part.typed.length > SHOWN_LENGTH ? `${part.typed.slice(0, SHOWN_LENGTH)}…` : part.typed;
}

export async function requireSameCommand(comm: Communicator, call: Call): Promise<void> {
  const own = partsOf(call);
  const roots = await comm.broadcast(own);
  // The root alone saves, so the others need not say how.
  const optional = Object.keys(OUTPUT).map(flagOf);
  const what = Object.keys({ ...roots, ...own }).find((name) => {
    const [ours, theirs]: (Part | undefined)[] = [own[name], roots[name]];
    if (!ours) return !optional.includes(name);
    return ours.typed !== theirs?.typed && (!ours.resolved || ours.resolved !== theirs?.resolved);
  });
  await refuseTogether(
    comm,
    what &&
      `The ranks were given different commands: ${what} is ${shown(roots[what])} on rank 0, and ${shown(own[what])} on rank ${comm.rank}. ` +
        'They make one job, so give every rank the same.',
  );
}

/** What the supervisor sees of a machine that runs ranks, be it this one or one reached by SSH. */
import type { FromRank, Reply, SharedFiles, Welcome } from '../comm/launcher/protocol.ts';
import type { Assignment } from './placement.ts';

export interface Program {
  script: string;
  args: string[];
  /** A user's script, as opposed to one of ours that serves a task. */
  foreign: boolean;
  /** Added to the host's own environment. */
  env: Record<string, string>;
  wdir?: string;
}

export type RankEvent =
  | { type: 'said'; rank: number; message: FromRank }
  | { type: 'output'; rank: number; stream: 'stdout' | 'stderr'; bytes: Buffer }
  | { type: 'ended'; rank: number; code: number | null; signal: NodeJS.Signals | null }
  | { type: 'frozen'; rank: number }
  | { type: 'unstarted'; rank: number; reason: string };

export interface Host {
  start(ranks: number[], welcome: Welcome): void;
  reply(ranks: number[], reply: Reply): void;
  /** Holds back the ranks' output while nobody reads it. */
  throttle(held: boolean): void;
  /** Ends any ranks that still run. Their last output has been delivered when it resolves. */
  stop(): Promise<void>;
}

/** Two hosts may be one `machine` under two names. */
export interface ReadyHost {
  assignment: Assignment;
  host: Host;
  machine: string;
  cores: number;
  shared?: SharedFiles;
}

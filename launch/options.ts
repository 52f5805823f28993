/** What a launch is asked to do. */
import type { HostEntry } from './hostfile.ts';
import type { Placement } from './placement.ts';

/** Absolute paths. Remote ranks can reach no other files of the launcher's. */
export interface JobFiles {
  /** Files, or folders of them. */
  read: string[];
  /** The folder that ranks may write in. */
  write?: string;
}

export interface LaunchOptions {
  script: string;
  args?: string[];
  placement: Placement;
  /** Takes the place of the hosts that `placement` names. */
  hosts?: HostEntry[];
  /** For a script that calls `serveTask`. It is sent anew at each restart. Without it, the script is a user's. */
  task?: unknown;
  files?: JobFiles;
  /** Starts each line of output with its rank. */
  tagOutput?: boolean;
  signal?: AbortSignal;
  onMessage?(rank: number, message: unknown): void;
  onNotice?(text: string): void;
  /** Called before each restart, when no rank is left. */
  onRestart?(): void;
}

/** What the launcher and its agent on a remote host say to each other, in frames over ssh's standard streams. */
import type { Reply, Welcome } from '../../comm/launcher/protocol.ts';
import type { Program, RankEvent } from '../host.ts';
import type { locate, unpack } from './cache.ts';
import type { canWriteBeside, digest, identify } from './file-identity.ts';

/** What the launcher may ask of an agent. */
export interface Services {
  /** `pulse` is what the pacemaker will send. */
  introduce(timeout: number, pulse: Uint8Array): { machine: string; cores: number };
  isFolder(path: string): boolean;
  identify(paths: string[]): ReturnType<typeof identify>[];
  /** Gives rank 0 more input, or the end of it. */
  feed(chunk?: Uint8Array): Promise<void>;
  locate: typeof locate;
  unpack: typeof unpack;
  digest: typeof digest;
  canWriteBeside: typeof canWriteBeside;
}

export type ServiceName = keyof Services;
export type Answer<N extends ServiceName> = Awaited<ReturnType<Services[N]>>;

/** The end of the stream is the order to stop. Calls are made one at a time. */
export type Order =
  | { type: 'call'; name: ServiceName; args: unknown[] }
  | { type: 'start'; ranks: number[]; welcome: Welcome; program: Program; install: string }
  | { type: 'reply'; ranks: number[]; reply: Reply }
  | { type: 'throttle'; held: boolean }
  | { type: 'beat' };

export type Report =
  { type: 'answer'; value?: unknown; error?: string } | { type: 'event'; event: RankEvent } | { type: 'beat' };

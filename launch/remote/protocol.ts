/** What the launcher and its agent on a remote host say to each other, in frames over ssh's standard streams. */
import type { Reply, Welcome } from '../../comm/launcher/protocol.ts';
import type { Program, RankEvent } from '../host.ts';
import type { Services } from './agent.ts';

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

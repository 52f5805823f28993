/** How an iterative solver survives an interruption. Every rank makes the same calls. */
export interface Checkpoint {
  /** The state that this solver last saved, on every rank. */
  restore<State>(solver: string): Promise<State | undefined>;
  /**
   * Called at each iteration. When a save is due, `state` is called on every rank and the root's value is kept.
   * A state is plain data and typed arrays, and does not depend on the number of ranks.
   */
  offer<State>(solver: string, state: () => State | Promise<State>): Promise<void>;
}

/** Seconds between two saves, unless the user chooses. */
export const DEFAULT_INTERVAL = 10;

export const noCheckpoint: Checkpoint = {
  restore: async () => undefined,
  offer: async () => {},
};

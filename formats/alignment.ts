/** What a comparison of two inputs' columns allows, and what it finds. */

export interface Terms {
  /** What messages call the wanted input, such as `the model`. */
  title: string;
  /** Whether the given input may have more names or coordinates than are wanted. */
  surplus?: boolean;
  /** Whether it may lack whole axes, along which it is then repeated. */
  repeats?: boolean;
}

export interface Alignment {
  /** For each wanted column, its position among the given ones. */
  places: number[];
  /** Differences that the user must be told of. Each ends a sentence about the given input, as a mismatch does. */
  remarks: string[];
}

/** Why columns cannot be aligned. The message ends a sentence about the given input. */
export class Mismatch extends Error {
  constructor(
    readonly kind: 'names' | 'width' | 'grid',
    message: string,
    /** The wanted names that it lacks. */
    readonly lacking: string[] = [],
  ) {
    super(message);
  }
}

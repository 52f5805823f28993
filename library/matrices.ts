/** ml-matrix, in which the library takes and gives small matrices. */
import { createRequire } from 'node:module';
import type { Matrix } from 'ml-matrix';
import { atOnce, type Steps } from '../base/time-slice.ts';
import type { Dense } from '../matrix/dense.ts';

/** The installed class, so that `instanceof` holds for the caller. A host that was sent rankwise has the bundled one. */
async function matrixClass(): Promise<typeof Matrix> {
  try {
    return createRequire(import.meta.url)('ml-matrix').Matrix;
  } catch {
    return (await import('ml-matrix')).Matrix;
  }
}

/** Makes copies that are the caller's to keep. */
export class Matrices {
  private constructor(private readonly Class: typeof Matrix) {}

  static async load(): Promise<Matrices> {
    return new Matrices(await matrixClass());
  }

  /** Each row is an allocation of its own, so a tall matrix takes long. */
  *inSteps(source: Dense): Steps<Matrix> {
    const matrix = new this.Class(0, source.cols);
    for (let i = 0; i < source.rows; i++) {
      matrix.addRow(source.row(i));
      if (i % 64 === 0) yield;
    }
    return matrix;
  }

  of(source: Dense): Matrix {
    return atOnce(this.inSteps(source));
  }
}

import { createRequire } from 'node:module';
import type { Matrix } from 'ml-matrix';

/** The installed class, so that `instanceof` holds for the caller. A host that was sent rankwise has the bundled one. */
export async function matrixClass(): Promise<typeof Matrix> {
  try {
    return createRequire(import.meta.url)('ml-matrix').Matrix;
  } catch {
    return (await import('ml-matrix')).Matrix;
  }
}

import { Dense } from '../../matrix/dense.ts';

/** A = U·diag(values)·Vᵀ. */
export interface Svd {
  u: Dense;
  values: Float64Array;
  v: Dense;
}

/** The whole SVD of a small matrix, by ml-matrix, which only the jobs that come here load. */
export async function loadSvd(): Promise<(a: Dense) => Svd> {
  const { SingularValueDecomposition } = await import('ml-matrix');
  return (a) => {
    const svd = new SingularValueDecomposition(a.to2DArray());
    const [u, v] = [svd.leftSingularVectors, svd.rightSingularVectors].map((side) => Dense.from(side.to2DArray()));
    return { u, values: Float64Array.from(svd.diagonal), v };
  };
}

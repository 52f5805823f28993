/** Kernels for entries of two bits. */
import { CODES_IN_BYTE, type CodedPanel, type View, zeros } from '../view.ts';
import { survey } from './entries.ts';
import { surveyObserved } from './preparation.ts';

export function decode(out: View, { rows, cols, codes, levels }: CodedPanel): void {
  for (let i = 0; i < rows; i++) {
    const [first, bit] = [Math.floor(i / CODES_IN_BYTE) * cols, 2 * (i % CODES_IN_BYTE)];
    for (let j = 0; j < cols; j++) out.values[i * out.stride + j] = levels[((codes[first + j] >> bit) & 3) * cols + j];
  }
}

export function decoded(a: CodedPanel): View {
  const out = zeros(a.rows, a.cols);
  decode(out, a);
  return out;
}

/** As `survey` does, or `surveyObserved` where `totals` has five rows. */
export function surveyCoded(totals: View, a: CodedPanel, shift: Float64Array): void {
  (totals.rows === 5 ? surveyObserved : survey)(totals, decoded(a), shift);
}

import { flagOf } from '../jobs/options/declare.ts';

/** The fewest letters to insert, delete or replace, by the recurrence of Wagner and Fischer. */
function editDistance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++) {
      row.push(Math.min(row[j] + 1, above[j + 1] + 1, above[j] + Number(a[i] !== b[j])));
    }
    above = row;
  }
  return above[b.length];
}

/** The shortest name that starts with what was typed, or else the nearest with a slip in at most every third letter. */
function meantBy(typed: string, known: string[]): string | undefined {
  if (typed.length < 3) return undefined;
  const ranked = known.toSorted((a, b) => editDistance(typed, a) - editDistance(typed, b));
  const [nearest] = ranked;
  const near = editDistance(typed, nearest) <= typed.length / 3;
  return ranked.find((name) => name.startsWith(typed)) ?? (near ? nearest : undefined);
}

export function unknownFlag(typed: string, known: string[]): string {
  const meant = meantBy(typed.toLowerCase(), known);
  return `Unknown option ${typed.length > 1 ? '--' : '-'}${typed}.${meant ? ` Did you mean ${flagOf(meant)}?` : ''}`;
}

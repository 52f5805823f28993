/** What was probably meant by a name that no command or option has. */

/** For some of our names, the words that users bring from other tools, in lower case and without dashes. */
const SYNONYMS: Record<string, string[]> = {
  pca: ['eof', 'eofs', 'prcomp'],
  svd: ['lsa', 'lsi'],
  transform: ['apply', 'project', 'score'],
  k: ['components', 'ncomponents', 'ncomp', 'ncomps', 'npcs', 'neofs', 'nmodes', 'modes', 'factors', 'topics', 'rank'],
  dataset: ['var', 'variable', 'sheet', 'layer', 'key'],
  where: ['lat', 'lon', 'time', 'level', 'filter'],
  scale: ['standardize', 'standardise', 'zscore'],
  prepare: ['normalize', 'normalise', 'log', 'log1p', 'tfidf', 'snv', 'anomalies', 'detrend'],
  ranks: ['threads', 'cores', 'jobs', 'njobs'],
  seed: ['randomstate'],
};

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

function letters(name: string): string {
  return name.toLowerCase().replace(/[-_.]/g, '');
}

/** A synonym's name, or the shortest that starts with the word, or the nearest with a slip in at most every third letter. */
export function meantBy(typed: string, known: string[]): string | undefined {
  const word = letters(typed);
  if (word.length < 3) return undefined;
  const distance = (name: string): number => editDistance(word, letters(name));
  const ranked = known.toSorted((a, b) => distance(a) - distance(b) || a.length - b.length);
  return (
    ranked.find((name) => SYNONYMS[name]?.includes(word)) ??
    ranked.find((name) => letters(name).startsWith(word)) ??
    ranked.find((name) => distance(name) <= word.length / 3)
  );
}

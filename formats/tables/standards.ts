/** Tables that a field's tools write with columns that describe each row, some of them numbers, before the data. */

export interface Standard {
  /** What the annotations are, for a notice. */
  title: string;
  annotations: number[];
  /** The annotation that names the rows. */
  label?: number;
}

/** Each pattern matches the leading names, in lower case and each followed by a tab. */
const LAYOUTS = [
  {
    title: "featureCounts' description of a gene",
    start: /^geneid\tchr\tstart\tend\tstrand\tlength\t/,
    label: 'geneid',
  },
  {
    title: "PLINK's description of a sample",
    start: /^(?:fid\t)?iid\t(?:sid\t)?(?:pat\tmat\t)?(?:sex\t(?:phenotype\t)?)?/,
    label: 'iid',
  },
  { title: "PLINK's description of a variant", start: /^chr\tsnp\t\(c\)m\tpos\tcounted\talt\t/, label: 'snp' },
];

const CHROMOSOME = /^(?:chr|chrom|chromosome|seqnames?)$/;
const PLACE = /^(?:(?:chrom|chr_?)?(?:start|end|stop)|pos|position|bp|cm|strand|length|width)$/;
/** Annotations are looked for among so many leading columns. */
const LEADING = 12;

export function standardOf(names: string[] = []): Standard | undefined {
  const leading = names.slice(0, LEADING).map((name) => name.toLowerCase().replace(/^#|'/g, ''));
  for (const { title, start, label } of LAYOUTS) {
    const matched = start.exec(`${leading.join('\t')}\t`)?.[0].match(/\t/g) ?? [];
    if (matched.length > 0) return { title, annotations: [...matched.keys()], label: leading.indexOf(label) };
  }
  // BED files and their kin: a chromosome, and straight after it a place on it.
  const chromosome = leading.findIndex((name, j) => CHROMOSOME.test(name) && PLACE.test(leading[j + 1] ?? ''));
  if (chromosome < 0) return undefined;
  const places = [...leading.keys()].filter((j) => j > chromosome && PLACE.test(leading[j]));
  return { title: 'a place in the genome', annotations: [chromosome, ...places] };
}

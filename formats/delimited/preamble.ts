/** Biology's text formats that have more than a title above their table, or whose numbers are not their data. */
import { InputError } from '../../base/errors.ts';
import type { TextFile } from '../text/encoding.ts';
import { Lines } from '../text/lines.ts';

/** GEO's series matrices and SOFT files set their table between two such lines. */
const GEO_MARK = /^"?!\w+_table_(begin|end)\b/;

export function endsGeoTable(cell: string): boolean {
  return GEO_MARK.exec(cell)?.[1] === 'end';
}

/** Where the table starts, if the lines from `start` on are GEO's description of one. */
export function afterGeoPreamble(file: TextFile, start: number): number | undefined {
  for (const lines = new Lines(file, start); !lines.done; ) {
    const line = lines.next();
    if (GEO_MARK.exec(line)?.[1] === 'begin') return lines.position;
    if (!/^(?:"?[!^#]|\s*$)/.test(line) || (line.startsWith('#') && !line.includes(' = '))) break;
  }
  return undefined;
}

/** Read as tables, these would give positions and qualities in place of genotypes. */
export function refuseGenotypeText(file: TextFile): void {
  const lines = new Lines(file);
  let line = '';
  while (!lines.done && (line === '' || /^##(?!fileformat=VCF)/.test(line))) line = lines.next();
  const plink = /\.(t?ped)(?:\.gz)?$/i.exec(file.name)?.[1].toLowerCase();
  const [format, flag] = /^(?:##fileformat=VCF|#?CHROM\tPOS\tID\tREF\tALT\tQUAL\t)/.test(line)
    ? ['a VCF file', 'plink2 --vcf FILE']
    : [plink && `PLINK's .${plink} file of alleles`, plink === 'ped' ? 'plink --file NAME' : 'plink --tfile NAME'];
  if (!format) return;
  const remedy = `Convert it with ${flag} --make-bed, and give the .bed file.`;
  throw new InputError(`${file.name} is ${format}, whose genotypes rankwise does not read. ${remedy}`);
}

/** What the columns of a Parquet schema hold, as far as a matrix is concerned. */
import type { SchemaElement, SchemaTree } from 'hyparquet';
import { clockTimes, instants, type TimeFormat } from '../tables/times.ts';
import type { Meaning } from './meanings.ts';

/** A column as it is stored. */
export interface Leaf {
  name: string;
  /** Its place in each row group. */
  index: number;
  element: SchemaElement;
  /** The definition level of a value that is there. */
  defined: number;
  /** The number of lists that it lies in. */
  depth: number;
  /** The definition level from which its innermost list has an item, be it null. */
  listed: number;
  /** How its integers are written, if they count time. */
  format?: TimeFormat;
}

type Plain = 'number' | 'flag' | 'text' | 'empty' | 'other';

/** A column as its user sees it. The members of a struct count as columns. */
export type Field = { name: string } & (
  | { kind: Exclude<Plain, 'other'> | 'category' | 'list'; leaf: Leaf }
  /** Spark ML's: a `type` of 0 is sparse, with a `size` and `indices`, and 1 is dense. */
  | { kind: 'features'; type: Leaf; size: Leaf; indices: Leaf; leaf: Leaf }
  | { kind: 'other' }
);

export function annotationOf({ logical_type, converted_type }: SchemaElement): string {
  return logical_type?.type ?? converted_type ?? '';
}

function kindOf(element: SchemaElement): Plain {
  const { type = '' } = element;
  const annotation = annotationOf(element);
  if (type === 'INT96' || /^(DATE|TIME)/.test(annotation)) return 'text';
  if (/^(DECIMAL|FLOAT16|INTEGER|U?INT_\d+)$/.test(annotation)) return 'number';
  if (annotation === 'NULL') return 'empty';
  if (type.endsWith('BYTE_ARRAY')) return /^(STRING|UTF8|ENUM|UUID|JSON|)$/.test(annotation) ? 'text' : 'other';
  return annotation !== '' ? 'other' : type === 'BOOLEAN' ? 'flag' : 'number';
}

const UNITS = { MILLIS: 'ms', MICROS: 'us', NANOS: 'ns' } as const;
const JULIAN_DAY_OF_1970 = 2440588n;

/** For the times that Parquet has types for. */
function timeFormatOf(element: SchemaElement, zone: string | undefined): TimeFormat | undefined {
  const { logical_type: logical, converted_type: converted } = element;
  if (element.type === 'INT96') {
    const format = instants('ns', zone);
    return (value) => format(((value >> 64n) - JULIAN_DAY_OF_1970) * 86_400_000_000_000n + BigInt.asUintN(64, value));
  }
  const annotation = annotationOf(element);
  if (annotation === 'DATE') return instants('D');
  if (!annotation.startsWith('TIME')) return undefined;
  const typed = logical?.type === 'TIMESTAMP' || logical?.type === 'TIME' ? logical : undefined;
  const unit = UNITS[typed?.unit ?? (converted?.endsWith('MILLIS') ? 'MILLIS' : 'MICROS')];
  if (!annotation.startsWith('TIMESTAMP')) return clockTimes(unit);
  return instants(unit, zone ?? (typed?.isAdjustedToUTC ? 'UTC' : undefined));
}

/** A column with one value in a row. Only integers are looked up in Arrow's record, which is slow to decode. */
function plainField(leaf: Leaf, meaningOf: (column: string) => Meaning): Field {
  const { name, element } = leaf;
  const kind = kindOf(element);
  if (kind === 'other') return { name, kind };
  if (kind === 'empty' || !element.type?.startsWith('INT')) return { name, kind, leaf };
  const meaning = meaningOf(name);
  const format = timeFormatOf(element, meaning.zone) ?? meaning.format;
  if (format) return { name, kind: 'text', leaf: { ...leaf, format } };
  return { name, kind: meaning.category ? 'category' : kind, leaf };
}

type Levels = Pick<Leaf, 'defined' | 'depth' | 'listed'>;

function descend({ defined, depth, listed }: Levels, { repetition_type: repetition }: SchemaElement): Levels {
  if (repetition === 'REPEATED') return { defined: defined + 1, depth: depth + 1, listed: defined + 1 };
  return { defined: defined + Number(repetition === 'OPTIONAL'), depth, listed };
}

export function fieldsOf(schema: SchemaTree, meaningOf: (column: string) => Meaning): Field[] {
  let count = 0;

  function leavesOf({ element, children }: SchemaTree, above: Levels, name: string): Leaf[] {
    const levels = descend(above, element);
    if (children.length > 0) return children.flatMap((child) => leavesOf(child, levels, name));
    return element.type ? [{ name, index: count++, element, ...levels }] : [];
  }

  function visit(node: SchemaTree, above: Levels): Field[] {
    const { element, children, path } = node;
    const name = path.join('.');
    const vector = children.map((child) => child.element.name).join() === 'type,size,indices,values';
    const struct = children.length > 0 && element.repetition_type !== 'REPEATED' && annotationOf(element) === '';
    if (struct && !vector) return children.flatMap((child) => visit(child, descend(above, element)));

    const leaves = leavesOf(node, above, name);
    const numeric = leaves.every((leaf) => ['number', 'flag'].includes(kindOf(leaf.element)));
    const depths = leaves.map(({ depth }) => depth).join();
    if (vector && numeric && depths === '0,0,1,1') {
      return [{ name, kind: 'features', type: leaves[0], size: leaves[1], indices: leaves[2], leaf: leaves[3] }];
    }
    if (numeric && depths === '1') return [{ name, kind: 'list', leaf: leaves[0] }];
    return [depths === '0' ? plainField(leaves[0], meaningOf) : { name, kind: 'other' }];
  }

  return schema.children.flatMap((child) => visit(child, { defined: 0, depth: 0, listed: 0 }));
}

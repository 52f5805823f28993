/** What the columns of a Parquet schema hold, as far as a matrix is concerned. */
import type { SchemaElement, SchemaTree } from 'hyparquet';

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
}

/** A column as its user sees it. The members of a struct count as columns. */
export type Field = { name: string } & (
  | { kind: 'number' | 'text' | 'time' | 'list'; leaf: Leaf }
  /** Spark ML's: a `type` of 0 is sparse, with a `size` and `indices`, and 1 is dense. */
  | { kind: 'vector'; type: Leaf; size: Leaf; indices: Leaf; leaf: Leaf }
  | { kind: 'other' }
);

export function annotationOf({ logical_type, converted_type }: SchemaElement): string {
  return logical_type?.type ?? converted_type ?? '';
}

function kindOf(element: SchemaElement): 'number' | 'text' | 'time' | 'other' {
  const annotation = annotationOf(element);
  if (element.type === 'INT96' || /^(DATE|TIMESTAMP)/.test(annotation)) return 'time';
  if (/^(DECIMAL|FLOAT16|INTEGER|U?INT_\d+)$/.test(annotation)) return 'number';
  if (element.type === 'BYTE_ARRAY') return /^(STRING|UTF8|ENUM|)$/.test(annotation) ? 'text' : 'other';
  return annotation === '' && element.type !== 'FIXED_LEN_BYTE_ARRAY' ? 'number' : 'other';
}

type Levels = Pick<Leaf, 'defined' | 'depth' | 'listed'>;

function descend({ defined, depth, listed }: Levels, { repetition_type: repetition }: SchemaElement): Levels {
  if (repetition === 'REPEATED') return { defined: defined + 1, depth: depth + 1, listed: defined + 1 };
  return { defined: defined + Number(repetition === 'OPTIONAL'), depth, listed };
}

export function fieldsOf(schema: SchemaTree): Field[] {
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
    const numeric = leaves.every((leaf) => kindOf(leaf.element) === 'number');
    const depths = leaves.map(({ depth }) => depth).join();
    if (vector && numeric && depths === '0,0,1,1') {
      return [{ name, kind: 'vector', type: leaves[0], size: leaves[1], indices: leaves[2], leaf: leaves[3] }];
    }
    if (numeric && depths === '1') return [{ name, kind: 'list', leaf: leaves[0] }];
    const kind = depths === '0' ? kindOf(leaves[0].element) : 'other';
    return [kind === 'other' ? { name, kind } : { name, kind, leaf: leaves[0] }];
  }

  return schema.children.flatMap((child) => visit(child, { defined: 0, depth: 0, listed: 0 }));
}

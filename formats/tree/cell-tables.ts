/** What AnnData and Cell Ranger say of their cells and genes. */
import type { Range } from '../../matrix/partition.ts';
import type { Tree, TreeVector } from './tree.ts';

export interface Column extends Pick<TreeVector, 'length' | 'texts'> {
  name: string;
}

export interface Table {
  index?: Column;
  others: Column[];
}

type Texts = Omit<Column, 'name'>;

/** A negative code is a missing value. */
function categorical(codes: Texts, categories: Texts): Texts {
  function* texts(range: Range): Generator<string> {
    const names = [...categories.texts({ start: 0, end: categories.length })];
    for (const code of codes.texts(range)) yield names[Number(code)] ?? '';
  }
  return { length: codes.length, texts };
}

function nullable(values: Texts, mask: Texts): Texts {
  function* texts(range: Range): Generator<string> {
    const flags = mask.texts(range)[Symbol.iterator]();
    try {
      for (const value of values.texts(range)) yield /^(true|1)$/.test(flags.next().value) ? '' : value;
    } finally {
      flags.return?.();
    }
  }
  return { length: values.length, texts };
}

/** An array, or a group that stands for a categorical or a nullable one. */
function textsAt(tree: Tree, path: string): Texts | undefined {
  if (!tree.group(path)) return tree.vector(path);
  const [codes, values, mask] = ['codes', 'values', 'mask'].map((key) => tree.vector(`${path}/${key}`));
  const categories = codes && textsAt(tree, `${path}/categories`);
  if (codes && categories) return categorical(codes, categories);
  return values && mask?.length === values.length ? nullable(values, mask) : values;
}

/** Before version 0.8 the categories lay beside the column, and before 0.7 in `uns`. */
function columnOf(tree: Tree, table: string, name: string, records: boolean): Column[] {
  const found = textsAt(tree, `${table}/${name}`);
  if (!found) return [];
  const older = records ? `uns/${name}_categories` : `${table}/__categories/${name}`;
  const categories = tree.vector(older);
  const { length, texts } = categories ? categorical(found, categories) : found;
  return [{ name, length, texts }];
}

/** Before version 0.7 a table was an array of records, whose first field was the index. */
function annDataTable(tree: Tree, path: string): Table {
  const group = tree.group(path);
  if (!group) return { others: [] };
  const [declared, members] = [group.attribute('_index'), group.members()];
  const records = typeof declared !== 'string';
  const key = records ? members.find((name) => /^(_?index|\w+_names)$/.test(name)) : declared;
  const names = [...new Set([...group.list('column-order'), ...members])].filter((name) => name !== key);
  const [index] = key === undefined ? [] : columnOf(tree, path, key, records);
  return {
    index: index && { ...index, name: index.name.replace(/^_index$/, 'index') },
    others: names.flatMap((name) => columnOf(tree, path, name, records)),
  };
}

/** The tables along the axes of one of AnnData's arrays. */
export function annDataTables(tree: Tree, name: string): Table[] {
  const sides: [RegExp, string[]][] = [
    [/^(X|layers\/.*)$/, ['obs', 'var']],
    [/^raw\/X$/, ['obs', 'raw/var']],
    [/^raw\.X$/, ['obs', 'raw.var']],
    [/^obsp\//, ['obs', 'obs']],
    [/^varp\//, ['var', 'var']],
    [/^obsm\//, ['obs']],
    [/^varm\//, ['var']],
  ];
  return sides.find(([pattern]) => pattern.test(name))?.[1].map((path) => annDataTable(tree, path)) ?? [];
}

/** Features, then barcodes. Before version 3, the features were `genes` and `gene_names`. */
export function cellRangerTables(tree: Tree, name: string): Table[] {
  const column = (path: string, heading: string): Column[] =>
    columnOf(tree, name, path, false).map((found) => ({ ...found, name: heading }));
  const keys = tree.group(`${name}/features`)?.members() ?? [];
  const described = keys.filter((key) => key !== 'id' && !key.startsWith('_'));
  const features = {
    index: [...column('features/id', 'id'), ...column('genes', 'id')][0],
    others: [...described.flatMap((key) => column(`features/${key}`, key)), ...column('gene_names', 'name')],
  };
  return [features, { index: column('barcodes', 'barcodes')[0], others: [] }];
}

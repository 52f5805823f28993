/** Zarr 2 and 3, in a folder or a ZIP archive, with the conventions of xarray and AnnData. */

import { rowRanges } from '../binary/array.ts';
import { chunkedVector, decodeRanges, readWhole } from '../binary/chunked.ts';
import { isReal } from '../binary/elements.ts';
import { isFixedText } from '../binary/texts.ts';
import { loadZstd } from '../binary/zstd.ts';
import type { Dataset, ReadContext } from '../dataset.ts';
import { readVariable } from '../fields/read-variable.ts';
import type { Variable } from '../fields/variable.ts';
import type { InputSource } from '../input-source.ts';
import { readTree } from '../tree/read.ts';
import type { Tree, TreeGroup, TreeVector } from '../tree/tree.ts';
import { type ArrayPlace, textsIn, ZarrArray } from './array.ts';
import { readNodes, type ZarrNode } from './metadata.ts';
import { storeOf } from './store.ts';

function variableOf(place: ArrayPlace, { attribute }: ZarrNode): Variable {
  const { path, metadata } = place;
  const { shape, dtype } = metadata;
  // A dimension's coordinates are the array of that name in the same group.
  const dimensions = metadata.dimensions.map((name) => name && path.slice(0, path.lastIndexOf('/') + 1) + name);
  const box: Variable['box'] = (ranges, budget) => decodeRanges(new ZarrArray(place), ranges, budget);
  return {
    name: path || 'array',
    shape,
    dtype,
    numeric: isReal(dtype),
    auxiliary: shape.length === 1 && dimensions[0] === path,
    netcdf: false,
    attribute,
    dimensions: () => dimensions,
    values: () => readWhole(new ZarrArray(place)),
    rows: (range, budget) => box(rowRanges(shape, range), budget),
    box,
  };
}

function vectorOf(place: ArrayPlace): TreeVector | undefined {
  const { shape, dtype, codecs } = place.metadata;
  if (shape.length !== 1) return undefined;
  const vector: TreeVector = { length: shape[0], texts: (range) => textsIn(place, range) };
  // Objects other than texts are pickled, or in JSON.
  const ragged = dtype === '|O' && /"vlen-(utf8|bytes)"/.test(JSON.stringify(codecs));
  if (!isReal(dtype)) return ragged || isFixedText(dtype) ? vector : undefined;
  const array = (): ZarrArray => new ZarrArray(place);
  return {
    ...vector,
    numbers: { values: () => readWhole(array()), vector: (budget) => chunkedVector(array(), budget) },
  };
}

function groupOf(path: string, { attributes, attribute }: ZarrNode, paths: string[]): TreeGroup {
  const inside = (): string[] =>
    paths.filter((each) => each.startsWith(`${path}/`)).map((each) => each.slice(path.length + 1));
  return {
    attribute,
    list: (name) => [attributes[name]].flat().filter((each) => typeof each === 'string'),
    members: () => inside().filter((name) => !name.includes('/')),
  };
}

export async function readZarr(source: InputSource, context: ReadContext): Promise<Dataset> {
  const store = storeOf(source);
  const [nodes, zstd] = [readNodes(store), await loadZstd()];
  const paths = [...nodes.keys()];
  const [groups, vectors] = [new Map<string, TreeGroup>(), new Map<string, TreeVector | undefined>()];
  const variables: Variable[] = [];
  for (const [path, node] of nodes) {
    const place = node.array && { store, path, metadata: node.array, zstd };
    if (place) {
      variables.push(variableOf(place, node));
      vectors.set(path, vectorOf(place));
    } else groups.set(path, groupOf(path, node, paths));
  }
  const tree: Tree = { name: store.name, group: (path) => groups.get(path), vector: (path) => vectors.get(path) };
  const readDense = (variable: Variable, all: Variable[]): Dataset => ({
    ...readVariable(store.name, variable, all, context),
    format: 'zarr',
  });
  const dataset = await readTree({ format: 'zarr', tree, groups: [...groups.keys()], variables, readDense }, context);
  return { ...dataset, details: { version: `Zarr ${nodes.get(paths[0])?.version}`, ...dataset.details } };
}

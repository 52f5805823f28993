/** An HDF5 file as a `Tree`. A dataset of records stands as a group of its fields. */
import type { Dataset as Hdf5Dataset } from 'h5wasm';
import type { Tree, TreeGroup, TreeVector } from '../tree/tree.ts';
import { Hdf5Array } from './array.ts';
import { type Hdf5File, isNumeric, isText } from './file.ts';
import { h5wasm } from './library.ts';
import { labelsIn } from './names.ts';

function flatDataset(file: Hdf5File, path: string): Hdf5Dataset | undefined {
  const found = file.find(path);
  return found instanceof h5wasm.Dataset && found.shape?.length === 1 ? found : undefined;
}

function groupAt(file: Hdf5File, path: string): TreeGroup | undefined {
  const group = file.find(path);
  if (!(group instanceof h5wasm.Group)) {
    const fields = flatDataset(file, path)?.metadata.compound_type?.members;
    return fields && { attribute: () => undefined, list: () => [], members: () => fields.map(({ name }) => name) };
  }
  const list = (name: string): string[] => {
    const attribute = group.attrs[name];
    return attribute && isText(attribute.metadata) ? ([attribute.value ?? []].flat() as string[]) : [];
  };
  return {
    attribute: file.attributesOf(group),
    list: (name) => file.guard(() => list(name)),
    members: () => file.guard(() => group.keys()),
  };
}

function fieldAt(file: Hdf5File, path: string): TreeVector | undefined {
  const [, parent, name] = /^(.+)\/(.+)$/.exec(path) ?? [];
  const records = parent ? flatDataset(file, parent)?.metadata : undefined;
  const fields = records?.compound_type?.members ?? [];
  const field = fields.findIndex((each) => each.name === name && (isText(each) || isNumeric(each)));
  if (!records || field < 0) return undefined;
  return { length: records.total_size, texts: (range) => labelsIn(file.source, parent, range, field) };
}

function vectorAt(file: Hdf5File, path: string): TreeVector | undefined {
  const dataset = flatDataset(file, path);
  if (!dataset) return fieldAt(file, path);
  const { metadata } = dataset;
  const vector: TreeVector = { length: metadata.total_size, texts: (range) => labelsIn(file.source, path, range) };
  if (!isNumeric(metadata)) return isText(metadata) ? vector : undefined;
  const array = (): Hdf5Array => new Hdf5Array(file, dataset);
  return { ...vector, numbers: { values: () => array().readAll(), vector: (budget) => array().vector(budget) } };
}

export function treeOf(file: Hdf5File): Tree {
  return {
    name: file.source.name,
    group: (path) => file.guard(() => groupAt(file, path)),
    vector: (path) => file.guard(() => vectorAt(file, path)),
  };
}

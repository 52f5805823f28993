/** The compression of HDF5 chunks: what the library has itself, and what h5wasm-plugins adds. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Filter } from 'h5wasm';
import { installRoot } from '../../base/install.ts';
import { library } from './library.ts';

/** Deflate, shuffle, Fletcher-32, SZIP, n-bit and scale-offset. */
const BUILT_IN = [1, 2, 3, 4, 5, 6];

/** By the filters' registered numbers. */
export const PLUGINS: Record<number, string> = {
  307: 'libH5Zbz2.so',
  32000: 'libH5Zlzf.so',
  32001: 'libH5Zblosc.so',
  32004: 'libH5Zlz4.so',
  32008: 'libH5Zbshuf.so',
  32015: 'libH5Zzstd.so',
  32026: 'libH5Zblosc2.so',
};

/** The build copies the plug-ins, since their package asks for an older h5wasm than the one that they work with. */
export const PLUGIN_SOURCE = 'node_modules/h5wasm-plugins/plugins';
export const PLUGIN_FOLDER = 'dist/hdf5-filters';

const [BLOSC, SNAPPY] = [32001, 3];

/** Puts a filter where the library will look for it. Returns whether it is available. */
export function provideFilter({ id, cd_values }: Filter): boolean {
  if (id === BLOSC && cd_values[6] === SNAPPY) return false;
  const name = PLUGINS[id];
  if (!name) return BUILT_IN.includes(id);
  const [folder] = library.get_plugin_search_paths();
  library.FS.mkdirTree(folder);
  if (library.FS.readdir(folder).includes(name)) return true;
  const path = [PLUGIN_FOLDER, PLUGIN_SOURCE].map((place) => join(installRoot, place, name)).find(existsSync);
  if (path) library.FS.writeFile(`${folder}/${name}`, readFileSync(path));
  return path !== undefined;
}

/** The compression of HDF5 chunks: what the library has itself, and what h5wasm-plugins adds. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Filter } from 'h5wasm';
import { InputError } from '../../base/errors.ts';
import { installedVersion, installRoot, packageFolder } from '../../base/install.ts';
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

/** linking.ts patches the plug-ins for this h5wasm alone, so package.json allows no other. */
export const H5WASM_VERSION = '0.10.3';

const [BLOSC, SNAPPY] = [32001, 3];

/** An override in the user's own package.json can still install another. */
function requirePinnedLibrary(plugin: string): void {
  const folder = packageFolder('h5wasm');
  const version = folder && installedVersion(folder);
  if (version === H5WASM_VERSION) return;
  throw new InputError(
    `The HDF5 filter ${plugin} needs h5wasm ${H5WASM_VERSION}, and the installed one is ${version ?? 'unknown'}. Install that version, or write the file with gzip.`,
  );
}

/** Puts a filter where the library will look for it. Returns whether it is available. */
export function provideFilter({ id, cd_values }: Filter): boolean {
  if (id === BLOSC && cd_values[6] === SNAPPY) return false;
  const name = PLUGINS[id];
  if (!name) return BUILT_IN.includes(id);
  const [folder] = library.get_plugin_search_paths();
  library.FS.mkdirTree(folder);
  if (library.FS.readdir(folder).includes(name)) return true;
  requirePinnedLibrary(name);
  const path = [PLUGIN_FOLDER, PLUGIN_SOURCE].map((place) => join(installRoot, place, name)).find(existsSync);
  if (path) library.FS.writeFile(`${folder}/${name}`, readFileSync(path));
  return path !== undefined;
}

/** The files that a host is sent when it lacks them: rankwise itself, and a user's script. */
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { installRoot } from '../../base/install.ts';
import { type Contents, hashOf, type Manifest } from './cache.ts';

export interface Shipment {
  manifest: Manifest;
  /** The main file or folder, as a path here and as a name within the shipment. */
  source: string;
  name: string;
  contents(): Contents;
}

/** The packages that a rank may load from outside the bundle, and the parts of each that it needs. */
const PACKAGES: Record<string, string[]> = {
  h5wasm: ['package.json', 'LICENSE.txt', 'dist/esm'],
  'node-api-headers': ['.'],
  koffi: ['package.json', 'LICENSE.txt', 'index.cjs', 'src/koffi/index.cjs', 'src/koffi/src/static.cjs'],
  [`@koromix/koffi-${process.platform}-${process.arch}`]: ['.'],
};

function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}

/** A file itself, or every file under a folder. */
export function filesAt(path: string): string[] {
  if (!existsSync(path)) return [];
  if (!statSync(path).isDirectory()) return [path];
  const paths = readdirSync(path, { recursive: true, encoding: 'utf8' }).map((name) => join(path, name));
  return paths.filter(isFile).sort();
}

function contentsOf(paths: string[], root: string, under = ''): Contents {
  return paths.map((path) => [join(under, relative(root, path)), readFileSync(path)]);
}

export function installShipment(): Shipment {
  const own = ['package.json', 'dist', 'kernels/native']
    .flatMap((name) => filesAt(join(installRoot, name)))
    .filter((path) => !path.endsWith('.d.ts'));
  const searched = createRequire(join(installRoot, 'package.json')).resolve.paths('h5wasm') ?? [];
  const packages = Object.entries(PACKAGES).flatMap(([name, parts]) => {
    const root = searched.map((folder) => join(folder, name)).find(existsSync);
    return root ? [{ name, root, paths: parts.flatMap((part) => filesAt(join(root, part))) }] : [];
  });
  // A published package's version stands for its files, which spares hashing megabytes at each launch.
  const built = own.filter((path) => !dirname(path).endsWith('hdf5-filters'));
  const paths = [...built, ...packages.map(({ root }) => join(root, 'package.json'))];
  let contents: Contents | undefined;
  return {
    manifest: { paths, hash: hashOf(paths) },
    source: installRoot,
    name: '.',
    contents: () =>
      (contents ??= [
        ...contentsOf(own, installRoot),
        ...packages.flatMap(({ name, root, paths }) => contentsOf(paths, root, join('node_modules', name))),
      ]),
  };
}

const RELATIVE_IMPORT = /\b(?:from|import|require)\s*\(?\s*(['"`])(\.\.?\/.*?)\1/g;
const SUFFIXES = ['', '.js', '.json', '/index.js'];

/** The script, and the files that it imports by a literal relative path, directly or not. */
function modulesOf(script: string): string[] {
  const found = new Set([script]);
  for (const path of found) {
    for (const [, , name] of readFileSync(path, 'utf8').matchAll(RELATIVE_IMPORT)) {
      const imported = SUFFIXES.map((suffix) => resolve(dirname(path), name + suffix)).find(isFile);
      if (imported) found.add(imported);
    }
  }
  return [...found];
}

/** The package.json that says whether a `.js` file is an ES module. */
function packageOf(path: string): string[] {
  const folder = dirname(path);
  if (folder === path) return [];
  return isFile(join(folder, 'package.json')) ? [join(folder, 'package.json')] : packageOf(folder);
}

export function scriptShipment(script: string): Shipment {
  const source = realpathSync(script);
  const modules = modulesOf(source);
  const paths = [...new Set([...modules, ...modules.flatMap(packageOf)])];
  let root = dirname(source);
  while (paths.some((path) => relative(root, path).startsWith(`..${sep}`))) root = dirname(root);
  const name = relative(root, source);
  const names = paths.map((path) => relative(root, path));
  return {
    manifest: { paths, names, hash: hashOf(paths, names) },
    source,
    name,
    contents: () => contentsOf(paths, root),
  };
}

import { createRequire } from 'node:module';
import type { LibraryHandle } from 'koffi';

export interface SharedLibrary {
  readonly koffi: typeof import('koffi');
  readonly library: LibraryHandle;
  readonly name: string;
}

const RTLD_NOW = 2;

/** The first of these libraries that loads. Its symbols are global, because its plug-ins look for them there. */
export async function loadFirst(names: string[]): Promise<SharedLibrary> {
  // An import would first start Node's loader of ES modules, which takes longer than koffi does.
  const koffi: SharedLibrary['koffi'] = createRequire(import.meta.url)('koffi');
  const errors: unknown[] = [];
  for (const name of names) {
    try {
      const library = koffi.load(name, { global: true });
      // koffi would unload it as Node exits, while its threads and hooks still run. This handle is never closed.
      koffi.load(null).func('dlopen', 'void *', ['str', 'int'])(name, RTLD_NOW);
      return { koffi, library, name };
    } catch (error) {
      errors.push(error);
    }
  }
  throw errors[0];
}

import type { LibraryHandle } from 'koffi';

export interface SharedLibrary {
  readonly koffi: typeof import('koffi');
  readonly library: LibraryHandle;
  readonly name: string;
}

/** koffi unloads a library that nothing refers to, even while that library's threads run. */
const loaded: LibraryHandle[] = [];

/** The first of these libraries that loads. Its symbols are global, because its plug-ins look for them there. */
export async function loadFirst(names: string[]): Promise<SharedLibrary> {
  const koffi = await import('koffi');
  const errors: unknown[] = [];
  for (const name of names) {
    try {
      const library = koffi.load(name, { global: true });
      loaded.push(library);
      return { koffi, library, name };
    } catch (error) {
      errors.push(error);
    }
  }
  throw errors[0];
}

/** An input's main file, as a reader is given it. */
import type { ByteSource } from '../base/storage.ts';

/** The other files of an input, such as PLINK's list of people or the chunks of a Zarr store. */
export interface Companions {
  /** Where only the folder tells it. */
  format?: 'zarr' | 'cellranger';
  keys: string[];
  bytes: number;
  /** The caller closes it. */
  open(key: string): ByteSource | undefined;
}

export interface InputSource extends ByteSource {
  readonly companions?: Companions;
}

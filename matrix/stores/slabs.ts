import { bytesOf } from '../../base/storage.ts';
import { alignedZeros } from '../dense.ts';

const SLAB_BYTES = 1 << 25;
/** Up to here each piece has memory of its own, since a huge page would be mostly waste. */
const SMALL_STORE_BYTES = 1 << 23;

/** Memory for pieces that are all dropped together. Huge pages make it several times cheaper to fill. */
export class Slabs {
  private free: Uint8Array = new Uint8Array(0);
  private used = 0;

  /** `size` is a multiple of 8. */
  take(size: number): Uint8Array {
    if (size > this.free.length) {
      const wanted = this.used < SMALL_STORE_BYTES ? size : Math.max(size, Math.min(this.used, SLAB_BYTES));
      this.free = bytesOf(alignedZeros(wanted / 8));
    }
    const bytes = this.free.subarray(0, size);
    this.free = this.free.subarray(size);
    this.used += size;
    return bytes;
  }
}

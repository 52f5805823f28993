/** Tables of FlatBuffers, in which Arrow describes its data. Reading outside the bytes throws. */

export class FlatTable {
  private constructor(
    private readonly bytes: Buffer,
    private readonly position: number,
  ) {}

  /** The table that the offset at a position leads to. The root's is at 0. */
  static at(bytes: Buffer, position = 0): FlatTable {
    return new FlatTable(bytes, position + bytes.readInt32LE(position));
  }

  /** A field of `size` bytes, by its number in the schema. An absent one is 0. */
  integer(field: number, size: 1 | 2 | 8): number {
    const at = this.find(field);
    if (at === undefined) return 0;
    return size === 8 ? Number(this.bytes.readBigInt64LE(at)) : this.bytes.readIntLE(at, size);
  }

  table(field: number): FlatTable | undefined {
    const at = this.find(field);
    return at === undefined ? undefined : FlatTable.at(this.bytes, at);
  }

  tables(field: number): FlatTable[] {
    const { start, length } = this.vector(field, 4);
    return Array.from({ length }, (_, i) => FlatTable.at(this.bytes, start + 4 * i));
  }

  /** A vector of structs of `words` 64-bit integers each, flat. */
  integers(field: number, words: number): Float64Array {
    const { start, length } = this.vector(field, 8 * words);
    const at = (i: number): number =>
      this.bytes.readInt32LE(start + 8 * i + 4) * 2 ** 32 + this.bytes.readUInt32LE(start + 8 * i);
    return new Float64Array(length * words).map((_, i) => at(i));
  }

  /** Where the items of a vector lie, which are checked to be there. */
  vector(field: number, itemBytes: number): { start: number; length: number } {
    const at = this.find(field);
    if (at === undefined) return { start: 0, length: 0 };
    const start = at + this.bytes.readInt32LE(at) + 4;
    const length = this.bytes.readUInt32LE(start - 4);
    if (start + length * itemBytes > this.bytes.length) throw new RangeError('a list is longer than its room');
    return { start, length };
  }

  private find(field: number): number | undefined {
    const { bytes, position } = this;
    const fields = position - bytes.readInt32LE(position);
    const offset = 4 + 2 * field < bytes.readInt16LE(fields) ? bytes.readInt16LE(fields + 4 + 2 * field) : 0;
    return offset === 0 ? undefined : position + offset;
  }
}

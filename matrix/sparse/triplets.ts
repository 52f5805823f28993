/**
 * From entries scattered over the ranks in any order to blocks of sparse rows.
 *
 * The rows are cut into bands of bounded size, and each rank is given a run of bands with an equal share of the
 * entries. Every chunk of entries is grouped by band. Then, in round t, each rank receives its t-th band from all
 * ranks and compresses it into one panel. So the memory in use beyond the budget is that of a few bands.
 */
import type { Communicator } from '../../comm/communicator.ts';
import type { RowBlock } from '../panel.ts';
import type { Range } from '../partition.ts';
import type { MemoryBudget } from '../scratch.ts';
import { PanelStore } from '../stores/panel-store.ts';
import { RowCompressor } from './compress-rows.ts';
import { type Packed, placesOf, TripletLog } from './triplet-log.ts';

/** Entries are counted in at most so many bins of 2^shift rows, and a band is a run of bins. */
const MAX_BINS = 1 << 16;

interface Bands {
  shift: number;
  bandOfBin: Int32Array;
  /** The rows of each band. */
  ranges: Range[];
  /** Rank r owns the bands from `firstOf[r]` to `firstOf[r + 1]`. */
  firstOf: number[];
}

/** Where each band starts in a chunk, from the first band that has entries in it. */
interface ChunkIndex {
  first: number;
  starts: Int32Array;
}

/** A row weighs as much as an entry, so that a band of empty rows is bounded too. */
function cutBands(counts: Float64Array, shift: number, rows: number, ranks: number, chunk: number): Bands {
  const total = counts.reduce((sum, count) => sum + count, rows);
  // Larger bands for larger inputs keep the index of chunks by bands small.
  const limit = Math.min(Math.max(chunk, total / 1024), 16 * chunk);
  const bands: Bands = { shift, bandOfBin: new Int32Array(counts.length), ranges: [], firstOf: [0] };
  const { ranges, firstOf } = bands;
  for (let bin = 0, before = 0, filled = Infinity; bin < counts.length; bin++) {
    const [start, end] = [bin * 2 ** shift, Math.min((bin + 1) * 2 ** shift, rows)];
    const weight = counts[bin] + end - start;
    while (firstOf.length <= Math.floor((ranks * (before + weight / 2)) / total)) {
      firstOf.push(ranges.length);
      filled = Infinity;
    }
    if (filled + weight > limit) {
      ranges.push({ start, end });
      filled = 0;
    }
    ranges[ranges.length - 1].end = end;
    bands.bandOfBin[bin] = ranges.length - 1;
    filled += weight;
    before += weight;
  }
  while (firstOf.length <= ranks) firstOf.push(ranges.length);
  return bands;
}

export class Triplets {
  private readonly log: TripletLog;
  private packed: Packed;
  private places: Int32Array;
  private count = 0;

  /** `chunk` is the number of entries that are handled at a time. */
  constructor(
    private readonly budget: MemoryBudget,
    private readonly chunk = 1 << 17,
  ) {
    this.log = new TripletLog(budget);
    this.packed = new Float64Array(2 * chunk);
    this.places = placesOf(this.packed);
  }

  /** Rows and columns count from 0. */
  add(row: number, col: number, value: number): void {
    const at = 2 * this.count;
    this.places[2 * at] = row;
    this.places[2 * at + 1] = col;
    this.packed[at + 1] = value;
    if (++this.count === this.chunk) this.flush();
  }

  /**
   * This rank's rows, balanced by entries. Repeated entries are summed in the order of ranks and of arrival.
   * All ranks call it together, once.
   */
  async finish(comm: Communicator, rows: number, cols: number): Promise<RowBlock> {
    const store = new PanelStore(this.budget, cols, true);
    try {
      if (this.count > 0) this.flush();
      const shift = Math.max(0, Math.ceil(Math.log2(rows / MAX_BINS)));
      const counts = await comm.allreduce(this.countBins(shift, rows, cols));
      await this.exchange(comm, cutBands(counts, shift, rows, comm.size, this.chunk), store);
      return store;
    } catch (error) {
      store.close();
      throw error;
    } finally {
      this.close();
    }
  }

  /** Discards the entries. */
  close(): void {
    this.log.close();
  }

  private flush(): void {
    if (this.log.append(this.packed.subarray(0, 2 * this.count))) {
      this.packed = new Float64Array(2 * this.chunk);
      this.places = placesOf(this.packed);
    }
    this.count = 0;
  }

  private countBins(shift: number, rows: number, cols: number): Float64Array {
    const counts = new Float64Array(Math.ceil(rows / 2 ** shift));
    for (let index = 0; index < this.log.length; index++) {
      const places = placesOf(this.log.view(index, this.packed));
      for (let at = 0; at < places.length; at += 4) {
        if (places[at] >>> 0 >= rows || places[at + 1] >>> 0 >= cols) {
          throw new RangeError(`Entry (${places[at]}, ${places[at + 1]}) lies outside a ${rows} × ${cols} matrix.`);
        }
        counts[places[at] >> shift]++;
      }
    }
    return counts;
  }

  /** A stable counting sort of one chunk, unless it is in order already. */
  private groupByBand(index: number, { shift, bandOfBin, ranges }: Bands, spare: Packed): ChunkIndex {
    const packed = this.log.view(index, this.packed);
    const places = placesOf(packed);
    const starts = new Int32Array(ranges.length + 1);
    let grouped = true;
    for (let at = 0, previous = 0; at < places.length; at += 4) {
      const band = bandOfBin[places[at] >> shift];
      if (band < previous) grouped = false;
      previous = band;
      starts[band + 1]++;
    }
    for (let band = 0; band < ranges.length; band++) starts[band + 1] += starts[band];
    if (!grouped) {
      const next = starts.slice();
      const target = placesOf(spare);
      for (let at = 0; at < packed.length; at += 2) {
        const to = 2 * next[bandOfBin[places[2 * at] >> shift]]++;
        target[2 * to] = places[2 * at];
        target[2 * to + 1] = places[2 * at + 1];
        spare[to + 1] = packed[at + 1];
      }
      this.log.replace(index, spare.subarray(0, packed.length));
    }
    const first = starts.lastIndexOf(0);
    return { first, starts: starts.slice(first, starts.indexOf(packed.length / 2) + 1) };
  }

  private async exchange(comm: Communicator, bands: Bands, store: PanelStore): Promise<void> {
    const spare = new Float64Array(2 * this.chunk);
    const index = Array.from({ length: this.log.length }, (_, chunk) => this.groupByBand(chunk, bands, spare));
    const collector = new BandCollector(this.log, index);
    const compressor = new RowCompressor();
    const { firstOf, ranges } = bands;
    const rounds = Math.max(...firstOf.slice(1).map((end, rank) => end - firstOf[rank]));
    for (let round = 0; round < rounds; round++) {
      const due = firstOf.slice(1).map((end, rank) => (firstOf[rank] + round < end ? firstOf[rank] + round : -1));
      const outgoing = collector.collect(due);
      const own = outgoing[comm.rank];
      const parts = await comm.alltoall(outgoing.with(comm.rank, new Float64Array(0)));
      if (due[comm.rank] < 0) continue;
      store.append(compressor.compress(parts.with(comm.rank, own), ranges[due[comm.rank]], store.cols));
    }
  }
}

/** Picks the entries of chosen bands out of the chunks, and drops each chunk when nothing is left in it. */
class BandCollector {
  private buffer = new Float64Array(0);
  private readonly left: number[];

  constructor(
    private readonly log: TripletLog,
    private readonly index: ChunkIndex[],
  ) {
    this.left = index.map(({ starts }) => starts[starts.length - 1]);
  }

  /** The entries of each band, valid until the next call. Band -1 has none. */
  collect(bands: number[]): Packed[] {
    const pieces = bands.map((band) => this.piecesOf(band));
    const total = pieces.flat().reduce((sum, { start, end }) => sum + 2 * (end - start), 0);
    if (this.buffer.length < total) this.buffer = new Float64Array(Math.ceil(1.25 * total));
    let filled = 0;
    return pieces.map((band) => {
      const first = filled;
      for (const { chunk, start, end } of band) {
        this.log.copy(chunk, start, end, this.buffer.subarray(filled));
        filled += 2 * (end - start);
        this.left[chunk] -= end - start;
        if (this.left[chunk] === 0) this.log.drop(chunk);
      }
      return this.buffer.subarray(first, filled);
    });
  }

  private piecesOf(band: number): (Range & { chunk: number })[] {
    return this.index.flatMap(({ first, starts }, chunk) => {
      const at = band - first;
      const present = at >= 0 && at + 1 < starts.length && starts[at + 1] > starts[at];
      return present ? [{ chunk, start: starts[at], end: starts[at + 1] }] : [];
    });
  }
}

/** Merges the ranks' output into this process's, without ever mixing two ranks in one line. */
type StreamName = 'stdout' | 'stderr';

const NEWLINE = 10;
/** Output that never ends a line is passed on at this size. */
const LONGEST_LINE = 1 << 26;

interface Unfinished {
  rank: number;
  stream: StreamName;
  chunks: Buffer[];
  length: number;
}

export interface OutputOptions {
  size: number;
  tagged: boolean;
  /** Called with true when the reader falls behind, and with false when it has caught up. */
  throttle(held: boolean): void;
  /** Called when a stream cannot be written, as after `| head`. */
  onError(error: Error): void;
}

export class MergedOutput {
  private readonly unfinished = new Map<string, Unfinished>();
  /** Node opens a standard stream at first use, which most jobs can spare. */
  private readonly used = new Set<NodeJS.WriteStream>();
  private readonly onDrain = (): void => this.options.throttle(false);

  constructor(private readonly options: OutputOptions) {}

  add(rank: number, stream: StreamName, bytes: Buffer): void {
    // A lone rank's output goes straight through, so that its prompts show.
    if (this.options.size === 1 && !this.options.tagged) {
      this.write(stream, bytes);
      return;
    }
    const line = this.unfinished.get(`${rank} ${stream}`) ?? { rank, stream, chunks: [], length: 0 };
    this.unfinished.set(`${rank} ${stream}`, line);
    const end = bytes.lastIndexOf(NEWLINE) + 1;
    if (end > 0) this.finish(line, bytes.subarray(0, end));
    line.chunks.push(bytes.subarray(end));
    line.length += bytes.length - end;
    if (line.length > LONGEST_LINE) this.finish(line, Buffer.alloc(0));
  }

  async close(): Promise<void> {
    for (const line of this.unfinished.values()) if (line.length > 0) this.finish(line, Buffer.of(NEWLINE));
    for (const target of this.used) {
      await new Promise((done) => target.write('', () => setImmediate(done)));
      target.off('drain', this.onDrain).off('error', this.options.onError);
    }
  }

  private finish(line: Unfinished, ending: Buffer): void {
    const bytes = Buffer.concat([...line.chunks.splice(0), ending]);
    line.length = 0;
    this.write(line.stream, this.options.tagged ? tag(bytes, line.rank) : bytes);
  }

  private write(stream: StreamName, bytes: Buffer): void {
    const target = process[stream];
    if (!this.used.has(target)) this.used.add(target.on('drain', this.onDrain).on('error', this.options.onError));
    target.write(bytes);
    if (target.writableNeedDrain) this.options.throttle(true);
  }
}

/** Latin-1 maps bytes to characters one to one, so text in any encoding passes unharmed. */
function tag(lines: Buffer, rank: number): Buffer {
  return Buffer.from(lines.toString('latin1').replace(/[^\n]*\n|[^\n]+/g, `[${rank}] $&`), 'latin1');
}

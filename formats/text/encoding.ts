/** Text in any encoding, shown as one byte for each code unit, so that one parser serves all and can start anywhere. */
import { isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { InputError } from '../../base/errors.ts';
import type { ByteSource } from '../../base/storage.ts';

const HEAD_BYTES = 1 << 16;
const LEGACY = 'windows-1252';
/** Stands for a UTF-16 code unit outside ASCII. */
const WIDE = 0xff;

const MARKS: [encoding: string, hex: string][] = [
  ['utf-32', 'fffe0000'],
  ['utf-32', '0000feff'],
  ['utf-8', 'efbbbf'],
  ['utf-16le', 'fffe'],
  ['utf-16be', 'feff'],
];

/** Python's and Windows' names for encodings that the standard calls otherwise. */
const ALIASES: Record<string, string> = {
  cp932: 'shift_jis',
  cp936: 'gbk',
  cp949: 'euc-kr',
  cp950: 'big5',
  'latin-1': LEGACY,
  'utf-8-sig': 'utf-8',
};

function markOf(head: Uint8Array): { encoding: string; bytes: number } | undefined {
  const start = Buffer.from(head.subarray(0, 4)).toString('hex');
  const mark = MARKS.find(([, hex]) => start.startsWith(hex));
  return mark && { encoding: mark[0], bytes: mark[1].length / 2 };
}

/** The encoding that a file's first bytes declare or betray. Digits in UTF-16 have a zero in every other byte. */
export function detectEncoding(head: Uint8Array): string {
  const mark = markOf(head);
  if (mark) return mark.encoding;
  const zeros = [0, 0];
  const length = Math.min(head.length, 4096);
  for (let i = 0; i < length; i++) if (head[i] === 0) zeros[i % 2]++;
  if (Math.max(...zeros) <= length / 4 || Math.min(...zeros) > length / 50) return 'utf-8';
  return zeros[1] > zeros[0] ? 'utf-16le' : 'utf-16be';
}

function decoderFor(label: string): TextDecoder {
  try {
    const decoder = new TextDecoder(ALIASES[label.toLowerCase()] ?? label, { ignoreBOM: true });
    if (decoder.encoding !== 'iso-2022-jp') return decoder; // Its state does not end with a line.
  } catch {
    // The message below serves for an unknown label too.
  }
  throw new InputError(`--encoding ${label} is not supported. Try utf-8, utf-16le, windows-1252, gbk or shift_jis.`);
}

function looksBinary(head: Uint8Array): boolean {
  let controls = 0;
  for (const byte of head) if (byte > 0 && byte < 0x20 && (byte < 9 || byte > 13) && byte !== 0x1b) controls++;
  return controls > 2 + head.length / 50 || (head.length > 0 && head.every((byte) => byte === 0));
}

/** Positions and sizes count code units. ASCII characters read as themselves. */
export class TextFile {
  readonly name: string;
  readonly size: number;
  /** Just after the byte-order mark. */
  readonly start: number;
  readonly encoding: string;
  readonly notices: string[] = [];
  private readonly unit: number;
  /** Whether a line that is not valid UTF-8 is taken to be in the Western code page of Windows. */
  private readonly lenient: boolean;
  private readonly decoder: TextDecoder;
  private wide = Buffer.alloc(0);

  constructor(
    private readonly source: ByteSource,
    encoding?: string,
  ) {
    this.name = source.name;
    const head = Buffer.allocUnsafe(Math.min(source.size, HEAD_BYTES));
    source.read(head, 0);
    const mark = markOf(head);
    if (mark?.encoding === 'utf-32') throw new InputError(`${this.name} is in UTF-32. Save it as UTF-8.`);
    this.encoding = decoderFor(mark?.encoding ?? encoding ?? detectEncoding(head)).encoding;
    this.lenient = this.encoding === 'utf-8';
    this.decoder = decoderFor(this.lenient ? LEGACY : this.encoding);
    this.unit = this.encoding.startsWith('utf-16') ? 2 : 1;
    this.size = source.size / this.unit;
    this.start = (mark?.bytes ?? 0) / this.unit;
    if (!Number.isInteger(this.size)) throw new InputError(`${this.name} is cut short inside a UTF-16 character.`);
    if (this.unit === 1 && looksBinary(head)) {
      throw new InputError(`${this.name} is not text, nor in another known format. Save it as CSV, or give --format.`);
    }
    const wholeLines = head.length === source.size ? head : head.subarray(0, head.lastIndexOf('\n') + 1);
    if (this.lenient && !isUtf8(wholeLines)) {
      this.encoding = LEGACY;
      this.notices.push(`${this.name} is not UTF-8 and is read as ${LEGACY}. If names look wrong, give --encoding.`);
    }
  }

  read(target: Uint8Array, position: number): void {
    if (this.unit === 1) this.source.read(target, position);
    else this.narrow(this.readWide(position, target.length), target);
  }

  /** The text of `units[start, end)`, where `units` were read from `position`. */
  decode(units: Buffer, start: number, end: number, position: number): string {
    const text = units.toString('utf8', start, end);
    const ascii = text.length === end - start && !text.includes('\ufffd');
    if (ascii || (this.lenient && isUtf8(units.subarray(start, end)))) return text;
    const bytes = this.unit === 1 ? units.subarray(start, end) : this.readWide(position + start, end - start);
    // Some versions of Node take windows-1252 for Latin-1 unless they stream.
    return this.decoder.decode(bytes, { stream: true }) + this.decoder.decode();
  }

  private readWide(position: number, length: number): Buffer {
    if (this.wide.length < 2 * length) this.wide = Buffer.allocUnsafe(2 * length);
    const bytes = this.wide.subarray(0, 2 * length);
    this.source.read(bytes, 2 * position);
    return bytes;
  }

  private narrow(bytes: Buffer, target: Uint8Array): void {
    const low = this.encoding === 'utf-16le' ? 0 : 1;
    for (let i = 0; i < target.length; i++) {
      const byte = bytes[2 * i + low];
      target[i] = byte > 0x7f || bytes[2 * i + 1 - low] ? WIDE : byte;
    }
  }
}

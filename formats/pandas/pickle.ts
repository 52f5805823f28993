/** The data in a Python pickle, where pandas keeps texts and its descriptions. Nothing in it is ever run. */
import { signedInteger } from '../tables/scalars.ts';

/** What the pickle would have called, with which arguments, and the state that it would have given the result. */
export class Call {
  state?: unknown;

  constructor(
    readonly name: string,
    readonly args: unknown[] = [],
  ) {}
}

function unescaped(line: string): string {
  return line.replace(/\\u([\da-f]{4})|\\U([\da-f]{8})/gi, (_, short, long) =>
    String.fromCodePoint(Number.parseInt(short ?? long, 16)),
  );
}

class Unpickler {
  private at = 0;
  private readonly stack: unknown[] = [];
  private readonly marks: number[] = [];
  private readonly memo = new Map<number, unknown>();

  constructor(private readonly bytes: Buffer) {}

  load(): unknown {
    for (let code = this.integer(1); code !== 0x2e; code = this.integer(1)) {
      const opcode = String.fromCharCode(code);
      if (!this.change(opcode)) this.stack.push(this.value(opcode));
    }
    return this.stack.pop();
  }

  private take(length: number): Buffer {
    if (!(this.at + length <= this.bytes.length && length >= 0)) throw new Error('a pickle is cut short');
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  private integer(size: number): number {
    return this.take(size).readUIntLE(0, Math.min(size, 6));
  }

  private line(): string {
    return this.take(this.bytes.indexOf('\n', this.at) + 1 - this.at)
      .toString('latin1')
      .slice(0, -1);
  }

  private marked(): unknown[] {
    return this.stack.splice(this.marks.pop() ?? 0);
  }

  /** Opcodes that put nothing new on the stack. Python's pickletools describes them all. */
  private change(opcode: string): boolean {
    const { stack, memo } = this;
    const put = { p: () => Number(this.line()), q: () => this.integer(1), r: () => this.integer(4) };
    if (opcode === '\x94') memo.set(memo.size, stack.at(-1));
    else if (opcode === 'p' || opcode === 'q' || opcode === 'r') memo.set(put[opcode](), stack.at(-1));
    else if (opcode === '(') this.marks.push(stack.length);
    else if (opcode === '\x80' || opcode === '\x95') this.take(opcode === '\x80' ? 1 : 8);
    else if ('aesub\x90'.includes(opcode)) this.fill(opcode);
    else return opcode === '\x98';
    return true;
  }

  /** APPEND(S), ADDITEMS, SETITEM(S) and BUILD. */
  private fill(opcode: string): void {
    const items = 'eu\x90'.includes(opcode) ? this.marked() : this.stack.splice(opcode === 's' ? -2 : -1);
    const target = this.stack.at(-1);
    if (target instanceof Call) target.state = items[0];
    else if (Array.isArray(target)) for (const item of items) target.push(item);
    else if (target instanceof Map) for (let i = 0; i < items.length; i += 2) target.set(items[i], items[i + 1]);
  }

  private value(opcode: string): unknown {
    const { stack } = this;
    const sized = (sizes: string): Buffer => this.take(this.integer([1, 4, 8, 8][sizes.indexOf(opcode)]));
    switch (opcode) {
      case '\x8c':
      case 'X':
      case '\x8d':
        return sized('\x8cX\x8d').toString();
      case 'U':
      case 'T':
        return sized('UT').toString();
      case 'C':
      case 'B':
      case '\x8e':
      case '\x96':
        return sized('CB\x8e\x96');
      case 'V':
        return unescaped(this.line());
      case 'S':
        return this.line().slice(1, -1);
      case 'I':
      case 'L':
      case 'F':
        return Number.parseFloat(this.line());
      case 'K':
      case 'M':
        return this.integer(opcode === 'K' ? 1 : 2);
      case 'J':
        return this.take(4).readInt32LE();
      case '\x8a':
        return signedInteger(Buffer.from(this.take(this.integer(1))).reverse());
      case 'G':
        return this.take(8).readDoubleBE();
      case 'N':
        return null;
      case '\x88':
      case '\x89':
        return opcode === '\x88';
      case ']':
      case ')':
      case '\x8f':
        return [];
      case 'l':
      case 't':
      case '\x91':
        return this.marked();
      case '\x85':
      case '\x86':
      case '\x87':
        return stack.splice(0x84 - opcode.charCodeAt(0));
      case 'd':
        this.marked();
        return new Map();
      case '}':
        return new Map();
      case 'g':
        return this.memo.get(Number(this.line()));
      case 'h':
      case 'j':
        return this.memo.get(this.integer(opcode === 'h' ? 1 : 4));
      case 'c':
        this.line();
        return new Call(this.line());
      case '\x93':
        return new Call(String(stack.splice(-2)[1]));
      case 'R':
      case '\x81': {
        const [callee, args] = stack.splice(-2);
        return new Call(callee instanceof Call ? callee.name : '', Array.isArray(args) ? args : []);
      }
      default:
        throw new Error(`a pickle has the opcode ${opcode.charCodeAt(0)}`);
    }
  }
}

/** Lists, tuples and sets become arrays, dictionaries Maps, and objects Calls. */
export function unpickle(bytes: Uint8Array): unknown {
  return new Unpickler(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)).load();
}

/** Checks what a program passes to the Communicator, and accepts the natural short forms. */
import { inspect } from 'node:util';
import { describeArray, isTypedArray, type TypedArray } from '../base/arrays.ts';
import type { Combine } from './collectives/reduce.ts';
import { isOp, type Op } from './elementwise.ts';

export type Numeric = number | number[] | TypedArray;
export type RootOption = number | { root?: number };
export type OpOption = Op | { op?: Op };
export type TagOption = number | { tag?: number };

export interface ReduceOptions<T> {
  op?: Op;
  /** Merges two partial results; `a` stands for lower ranks than `b`. It must be associative, and may be async. */
  combine?: Combine<T>;
  /** Lets `combine` take the ranks in a fixed order other than their own, so that each host merges its ranks first. */
  commutative?: boolean;
  root?: number;
}

export interface ReceiveOptions {
  tag?: number;
  /** Receives a typed array of this type and length in place. */
  into?: TypedArray;
}

const MAX_TAG = 2 ** 31 - 1;
const MAX_LISTED_COUNTS = 16;

function show(value: unknown): string {
  return inspect(value, { depth: 0, maxArrayLength: 4, maxStringLength: 40, breakLength: Infinity });
}

function checkWhole(value: unknown, max: number, role: string): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= 0 && value <= max) return value;
  throw new RangeError(`The ${role} must be a whole number from 0 to ${max}, not ${show(value)}.`);
}

export function checkRank(rank: unknown, size: number): number {
  return checkWhole(rank, size - 1, 'rank');
}

export function checkGroup(start: number, end: number, { rank, size }: { rank: number; size: number }): void {
  if (checkRank(start, size) <= rank && rank < checkWhole(end, size, 'end of a subgroup')) return;
  throw new RangeError(`Rank ${rank} is not in the subgroup from ${start} up to ${end}.`);
}

export function rootOf(option: RootOption | undefined, size: number): number {
  return checkWhole((typeof option === 'object' ? option.root : option) ?? 0, size - 1, 'root');
}

export function tagOf(option: TagOption | undefined): number {
  return checkWhole((typeof option === 'object' ? option.tag : option) ?? 0, MAX_TAG, 'tag');
}

export function opOf(option: OpOption | undefined): Op {
  const op = (typeof option === 'object' ? option.op : option) ?? 'sum';
  if (isOp(op)) return op;
  throw new RangeError(`The op must be 'sum', 'min' or 'max', not ${show(op)}. For others, give a combine.`);
}

export function checkArray(value: unknown): TypedArray {
  if (isTypedArray(value)) return value;
  throw new TypeError(`Expected a typed array, not ${show(value)}.`);
}

/** A typed array as it is, and plain numbers as a Float64Array. */
export function toArray(value: unknown): TypedArray {
  if (isTypedArray(value)) return value;
  if (typeof value === 'number') return Float64Array.of(value);
  if (Array.isArray(value) && value.every((entry) => typeof entry === 'number')) return Float64Array.from(value);
  throw new TypeError(`Expected a typed array, a number or an array of numbers, not ${show(value)}.`);
}

/** The inverse of `toArray`: the numbers of `array` in the form of `like`. */
export function fromArray<T>(array: TypedArray, like: T): T {
  if (isTypedArray(like)) return array as T;
  return (typeof like === 'number' ? array[0] : Array.from(array as Float64Array)) as T;
}

function checkOnePerRank<T>(values: ArrayLike<T> | undefined, size: number): ArrayLike<T> {
  if ((Array.isArray(values) || isTypedArray(values)) && values.length === size) return values as ArrayLike<T>;
  throw new RangeError(`Expected an array with one value for each of the ${size} ranks, not ${show(values)}.`);
}

export function onePerRank<T>(values: ArrayLike<T> | undefined, size: number): T[] {
  return Array.from(checkOnePerRank(values, size));
}

export function checkCounts(counts: ArrayLike<number>, length: number, size: number): ArrayLike<number> {
  const list = checkOnePerRank(counts, size);
  let total = 0;
  for (let rank = 0; rank < size; rank++) total += checkWhole(list[rank], length, 'count');
  if (total !== length) throw new RangeError(`The counts add up to ${total}, but the array's length is ${length}.`);
  return list;
}

/** Such as `7 0 3`. Among many counts, a run of equal ones is written once: `8×4000 7×96`. */
export function describeCounts(counts: ArrayLike<number>): string {
  if (counts.length <= MAX_LISTED_COUNTS) return Array.from(counts).join(' ');
  const runs: string[] = [];
  for (let start = 0, end = 1; start < counts.length; start = end) {
    while (end < counts.length && counts[end] === counts[start]) end++;
    runs.push(end - start > 1 ? `${counts[start]}×${end - start}` : `${counts[start]}`);
  }
  return runs.join(' ');
}

export function reduceOptions<T>(option: ReduceOptions<T> | Combine<T> | Op | number): ReduceOptions<T> {
  if (typeof option === 'function') return { combine: option };
  if (typeof option === 'number') return { root: option };
  return typeof option === 'string' ? { op: option } : option;
}

export function receiveOptions(option: number | ReceiveOptions | undefined): { tag: number; into?: TypedArray } {
  const into = typeof option === 'object' ? option.into : undefined;
  return { tag: tagOf(option), into: into === undefined ? undefined : checkArray(into) };
}

export function checkFilled<T>(value: T, into: TypedArray | undefined, from: number): T {
  if (into === undefined || value === into) return value;
  const sent = isTypedArray(value) ? describeArray(value) : show(value);
  throw new TypeError(`Rank ${from} sent ${sent}, which cannot be received into ${describeArray(into)}.`);
}

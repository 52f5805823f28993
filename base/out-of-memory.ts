/** Tells a failed allocation from other errors, and gives it a remedy. */
import { addressSpace, NO_GUARD_PAGES } from './address-space.ts';
import { messageOf } from './errors.ts';

/** What V8, Node, the addon and the HDF5 library say. Only the words survive the way from one rank to another. */
const FAILED_ALLOCATION =
  /^(Array buffer allocation failed|Failed to allocate memory|out of memory|ENOMEM\b.*|The HDF5 library has no room .*)$/;
const TOO_LONG = /^(Invalid typed array length: \d+|Array buffer size is too large|Cannot create a string longer .*)$/;
const NO_WASM_MEMORY = /WebAssembly\.\w+\(\): (Out of memory|could not allocate memory)/;

export const LESS_MEMORY = 'Lower --memory or k, choose fewer columns, or run fewer ranks on each host.';

export function isFailedAllocation(error: unknown): boolean {
  return FAILED_ALLOCATION.test(messageOf(error));
}

/** Why memory ran out and what to do, if that is what this error message means. */
function explainOutOfMemory(message: string): string | undefined {
  const cause = message.replace(/\.$/, '');
  if (NO_WASM_MEMORY.test(message)) {
    return `There is too little address space for the HDF5 library's memory. Raise ulimit -v, or set NODE_OPTIONS=${NO_GUARD_PAGES} before Node starts.`;
  }
  if (TOO_LONG.test(message)) {
    return `The job needs more memory in one piece than Node allows (${cause}). Lower k, or choose fewer columns.`;
  }
  if (!FAILED_ALLOCATION.test(message)) return undefined;
  const limited = addressSpace() < Infinity ? ' The address space is limited too: raise ulimit -v if you may.' : '';
  return `There is not enough memory (${cause}). ${LESS_MEMORY}${limited}`;
}

/** Throws the error, in other words if it is a failed allocation. */
export function throwWithMemoryRemedy(error: unknown): never {
  const explanation = explainOutOfMemory(messageOf(error));
  throw explanation ? new Error(explanation, { cause: error }) : error;
}

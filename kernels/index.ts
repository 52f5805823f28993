/** The kernels in use: the fastest native set, or the one that RANKWISE_KERNEL names, or the TypeScript twins. */
import { InputError } from '../base/errors.ts';
import { type Addon, loadAddon, type NativeKernel } from './addon.ts';
import * as twins from './twins.ts';

export type Kernels = typeof twins;

export let addon: Addon | undefined = loadAddon();
export let kernelName = 'js';
export let kernels: Kernels = twins;

/** The addon reads plain arguments much faster than properties, so a matrix is spread into its fields. */
function spreading(native: NativeKernel): NativeKernel {
  return (...args) => {
    const flat: unknown[] = [];
    for (const arg of args as Record<string, unknown>[]) {
      if (typeof arg !== 'object' || ArrayBuffer.isView(arg) || arg?.rows === undefined) flat.push(arg);
      else if (arg.offsets) flat.push(arg.rows, arg.cols, arg.offsets, arg.indices, arg.values);
      else if (arg.codes) flat.push(arg.rows, arg.cols, arg.codes, arg.levels);
      else flat.push(arg.rows, arg.cols, arg.stride ?? arg.cols, arg.values);
    }
    return native(...flat);
  };
}

/** The names of the sets that can run here, fastest first. */
export function availableKernels(): string[] {
  return [...Object.keys(addon?.sets ?? {}), 'js'];
}

export function kernelSet(name: string): Kernels {
  const native = addon?.sets[name];
  if (!native) return twins;
  return Object.fromEntries(Object.keys(twins).map((key) => [key, spreading(native[key])])) as unknown as Kernels;
}

function select(): void {
  const available = availableKernels();
  kernelName = available.find((name) => name === process.env.RANKWISE_KERNEL) ?? available[0];
  kernels = kernelSet(kernelName);
}

select();

/** Builds the addon if this system has none, and returns a warning if the slow twins must serve in its place. */
export async function prepareKernels(onBuild?: () => void): Promise<string | undefined> {
  const forced = process.env.RANKWISE_KERNEL;
  if (forced === 'js') return undefined;
  if (!addon) onBuild?.();
  const built = addon ? undefined : await (await import('./build-once.ts')).buildOnce();
  if (built?.addon) {
    addon = built.addon;
    select();
  }
  if (forced && forced !== kernelName) {
    throw new InputError(`RANKWISE_KERNEL=${forced} cannot run here. Choose from ${availableKernels().join(', ')}.`);
  }
  if (addon) return undefined;
  return `The native kernels could not be built (${built?.failure}), so the much slower TypeScript kernels are in use. Install a C compiler (cc), or name one in CC, to get them.`;
}

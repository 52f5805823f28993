/** Runs in each rank before a user's script: lends it this package, and sends its uncaught error to the launcher. */

import Module, { createRequire, register } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { isMainThread } from 'node:worker_threads';
import { installRoot } from '../base/install.ts';
import { faultOf } from '../comm/errors.ts';
import { failWith, hasLauncher } from '../comm/launcher/link.ts';

const library = join(installRoot, 'dist/index.js');
const distribution = join(installRoot, 'dist/');

function isInstalledFor(script: string): boolean {
  try {
    return Boolean(createRequire(script).resolve('rankwise'));
  } catch {
    return false;
  }
}

/** Makes `rankwise` mean this copy. Hooks run on a thread that takes time to start, so this is only a fallback. */
function lendLibrary(): void {
  const url = JSON.stringify(pathToFileURL(library).href);
  const hook = `export const resolve = (name, context, next) => next(name === 'rankwise' ? ${url} : name, context);`;
  register(`data:text/javascript,${encodeURIComponent(hook)}`);
  const { require } = Module.prototype;
  Module.prototype.require = function (this: Module, name: string) {
    return require.call(this, name === 'rankwise' ? library : name);
  } as typeof require;
}

/** The innermost line of the user's own code in the error's stack. */
function placeOf(error: unknown): string | undefined {
  const stack = error instanceof Error ? (error.stack ?? '') : '';
  const places = [...stack.matchAll(/^\s+at (?:.*? \(|async )?((?:file:\/\/)?\/.*:\d+):\d+\)?$/gm)].map(([, at]) => at);
  const place = places.find((at) => !at.startsWith(distribution) && !at.includes('/node_modules/'));
  return place?.startsWith('file:') ? fileURLToPath(place) : place;
}

function reportUncaught(error: unknown): void {
  if (process.listenerCount('uncaughtException') > 0) return;
  const place = placeOf(error);
  // Only Node knows where a script fails to parse, and prints it.
  if (error instanceof SyntaxError && place === undefined) return;
  const fault = faultOf(error);
  if (fault.kind === 'other' && place !== undefined) fault.message += ` (at ${place})`;
  failWith(error, fault);
}

/** Node queues output to a pipe until its event loop turns, and drops the queue at `process.exit`. */
function writeAtOnce(stream: NodeJS.WriteStream): void {
  (stream as { _handle?: { setBlocking?(on: boolean): void } })._handle?.setBlocking?.(true);
}

if (process.argv[1] && !isInstalledFor(process.argv[1])) lendLibrary();
if (isMainThread && hasLauncher()) {
  process.on('uncaughtExceptionMonitor', reportUncaught);
  writeAtOnce(process.stdout);
  writeAtOnce(process.stderr);
}

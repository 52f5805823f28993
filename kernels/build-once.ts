/** Compiles the addon for a system that has none. Of the ranks that start together, one compiles and the others wait. */
import { existsSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { withCleanUp } from '../base/at-exit.ts';
import { Claim, RENEWAL_SECONDS } from '../base/claim.ts';
import { codeOf, messageOf } from '../base/errors.ts';
import { freshStats } from '../base/system.ts';
import { type Addon, cachedAddon, installedAddon, loadAddon, openAddon } from './addon.ts';
import { compileAddon } from './compile.ts';

const WAIT_MS = 200;
const LINES_SHOWN = 3;

/** The compiler's own words, from its first error on. */
function explain(error: unknown): string {
  const { stderr = '', syscall, path } = error as { stderr?: string; syscall?: string; path?: string };
  if (syscall?.startsWith('spawn') && codeOf(error) === 'ENOENT') return `there is no compiler ${path}`;
  const lines = stderr.split('\n').flatMap((line) => line.trim() || []);
  const first = Math.max(
    0,
    lines.findIndex((line) => /\berror\b/i.test(line)),
  );
  return lines.slice(first, first + LINES_SHOWN).join(' ') || messageOf(error).split('\n')[0];
}

function renew({ file }: Claim): void {
  try {
    utimesSync(file, new Date(), new Date());
  } catch {
    // The claim has lapsed, which costs only a second build.
  }
}

async function buildAt(target: string): Promise<Addon> {
  // A failure is left in a note, so that those who waited for it do not each repeat it.
  const note = `${target}.failure`;
  const earlierNote = freshStats(note)?.mtimeNs;
  const claim = new Claim(`${target}.claim`);
  while (await claim.take()) await sleep(WAIT_MS);
  const renewal = setInterval(renew, 1000 * RENEWAL_SECONDS, claim);
  const release = (): void => {
    clearInterval(renewal);
    claim.release();
  };
  return withCleanUp(release, async () => {
    const built = loadAddon();
    if (built) return built;
    if (existsSync(note) && freshStats(note)?.mtimeNs !== earlierNote) throw new Error(readFileSync(note, 'utf8'));
    try {
      await compileAddon(target);
      rmSync(note, { force: true });
      return openAddon(target);
    } catch (error) {
      writeFileSync(note, explain(error));
      throw error;
    }
  });
}

/** An addon that is in the install stays, as it may serve other hosts. One in the cache that does not load is replaced. */
export async function buildOnce(): Promise<{ addon?: Addon; failure?: string }> {
  let failure: string | undefined;
  for (const target of existsSync(installedAddon) ? [cachedAddon()] : [installedAddon, cachedAddon()]) {
    try {
      return { addon: await buildAt(target) };
    } catch (error) {
      failure = explain(error);
    }
  }
  return { failure };
}

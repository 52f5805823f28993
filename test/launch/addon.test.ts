/** The addon on hosts that are not the one where it was built. */
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { installRoot } from '../../base/install.ts';
import { installedAddon } from '../../kernels/addon.ts';
import { execute, temporaryFolder } from '../support/command.ts';

const at = temporaryFolder();
const symbols = spawnSync('objdump', ['-T', installedAddon], { encoding: 'utf8' }).stdout ?? '';

it.runIf(symbols.includes('GLIBC_'))('needs nothing later than glibc 2.28', () => {
  const versions = [...symbols.matchAll(/GLIBC_2\.(\d+)\S*\s+(\w+)/g)];
  expect(versions.length).toBeGreaterThan(5);
  expect(versions.filter(([, minor]) => minor > 28).map(([, , name]) => name)).toEqual([]);
});

describe.runIf(symbols)('where the packed one does not load', () => {
  beforeAll(() => {
    for (const name of ['package.json', 'dist'])
      cpSync(join(installRoot, name), at('install', name), { recursive: true });
    symlinkSync(join(installRoot, 'node_modules'), at('install/node_modules'));
    writeFileSync(at('install', relative(installRoot, installedAddon)), 'for another system');
    writeFileSync(at('a.csv'), '1,2\n3,5\n4,4\n');
    // It stands in for the half minute that the real one takes, and notes each time that it links.
    const compiler = `#!/bin/sh
      for last; do :; done
      case " $* " in *" -c "*) exit ;; esac
      echo >>"$XDG_CACHE_HOME/links"; sleep 0.3
      [ -z "$BROKEN" ] || { echo "ld: error: $BROKEN" >&2; exit 1; }
      cp '${installedAddon}' "$last"`;
    writeFileSync(at('cc'), compiler, { mode: 0o755 });
  });

  async function job(cache, BROKEN) {
    mkdirSync(at(cache), { recursive: true });
    const args = [at('install/dist/cli.js'), 'pca', at('a.csv'), '-k', '1', '--json'];
    const env = { CC: at('cc'), XDG_CACHE_HOME: at(cache), RANKWISE_KERNEL: undefined, BROKEN };
    const { stdout, stderr } = await execute(process.execPath, args, { env });
    return { native: JSON.parse(stdout).kernel !== 'js', stderr };
  }

  it.concurrent('it is compiled once for all processes, and again if that copy is damaged', async () => {
    const links = () => readFileSync(at('cache/links')).length;
    const compiled = { native: true, stderr: 'rankwise: Compiling the kernels for this system, once.\n' };
    expect(await Promise.all([1, 2, 3].map(() => job('cache')))).toEqual(Array(3).fill(compiled));
    expect(links()).toBe(1);
    const built = readdirSync(at('cache'), { recursive: true }).filter((name) => name.includes('rankwise.node'));
    expect(built).toEqual([expect.stringMatching(/-libc-\d+\/rankwise\.node$/)]);
    truncateSync(at('cache', built[0]), 9000);
    expect(await job('cache')).toEqual(compiled);
    expect(await job('cache')).toEqual({ native: true, stderr: '' });
    expect(links()).toBe(2);
  });

  it.concurrent("the compiler's error is shown", async () => {
    const stderr = expect.stringContaining('could not be built (ld: error: cannot find -lm)');
    expect(await job('broken', 'cannot find -lm')).toEqual({ native: false, stderr });
  });
});

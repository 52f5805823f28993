/** How ranks come to know their hosts, and watch the links between them. */
import { once } from 'node:events';
import fs, { mkdtempSync, rmSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { type AddressInfo, connect, createServer } from 'node:net';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, onTestFinished, test, vi } from 'vitest';
import { installRoot } from '../../base/install.ts';
import { CutLinkWatch, establishedConnections } from '../../comm/tcp/cut-links.ts';
import { loadTcpInfo } from '../../comm/tcp/tcp-info.ts';
import { run, starters } from './starters.ts';

starters.mpirun.test.each(['tcp', 'mpi'])('ranks know their hosts under mpirun over %s', async (transport) => {
  const folder = mkdtempSync(join(installRoot, 'node_modules', '.rankwise-hosts-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [source, outfile] = [join(import.meta.dirname, 'hosts-rank.ts'), join(folder, 'rank.mjs')];
  await build({ entryPoints: [source], outfile, bundle: true, format: 'esm', platform: 'node', packages: 'external' });
  const job = await run([...starters.mpirun.command(3), process.execPath, outfile, transport, 'yxy']);
  expect(job).toMatchObject({ status: 0, stdout: '010 010 010\n' });
});

test.runIf(process.platform === 'linux')('the watch for cut links reads no table of all connections', async () => {
  const server = createServer().listen(0, '127.0.0.2');
  await once(server, 'listening');
  const socket = connect({
    host: '127.0.0.2',
    port: (server.address() as AddressInfo).port,
    localAddress: '127.0.0.1',
  });
  await once(socket, 'connect');
  const read = vi.spyOn(fs, 'readFileSync');
  const tablesRead = () => read.mock.calls.filter(([path]) => String(path).startsWith('/proc/net')).length;
  const watch = new CutLinkWatch(8);
  syncBuiltinESMExports();
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => {
    watch.close();
    vi.useRealTimers();
    read.mockRestore();
    syncBuiltinESMExports();
    socket.destroy();
    server.close();
  });

  await loadTcpInfo();
  watch.add(socket);
  await loadTcpInfo();
  vi.advanceTimersByTime(20_000);
  expect([tablesRead(), socket.destroyed]).toEqual([0, false]);
  establishedConnections();
  expect(tablesRead()).toBe(2);
});

import { existsSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { CLI, execute, temporaryFolder } from '../support/command.ts';

const EMULATOR = '/usr/bin/qemu-x86_64';
const table = temporaryFolder()('table.csv');
writeFileSync(table, '0,1e-30,0,7,0\n2,0,3,4,5\n4,0,0,6,7\n');

describe.runIf(process.arch === 'x64' && existsSync(EMULATOR)).concurrent('on an older processor', () => {
  it.each([
    ['Haswell', 'avx2'],
    ['Nehalem', 'generic'],
  ])('%s runs no instruction that it lacks, and takes the %s kernels', async (cpu, kernel) => {
    const args = ['-cpu', cpu, process.execPath, CLI, 'svd', table, '-k', '3', '--json'];
    const { status, stdout } = await execute(EMULATOR, args, { env: { RANKWISE_KERNEL: undefined } });
    expect(status).toBe(0);
    const result = JSON.parse(stdout);
    expect(result.kernel).toBe(kernel);
    expect(Math.hypot(...result.singularValues) ** 2).toBeCloseTo(204, 10);
  });
});

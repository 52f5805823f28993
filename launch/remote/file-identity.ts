/** What the launcher and an agent each find out about a path, to learn whether it leads both to the same bytes. */

import { accessSync, constants, promises, statfsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { sha256 } from '../../base/sha256.ts';
import { freshStats } from '../../base/system.ts';

export interface Identity {
  size: number;
  /** Equal on two hosts only for one file on a shared disk: no copy keeps both the inode and the time of change. */
  stamp: string;
}

export function identify(path: string): Identity | undefined {
  const stats = freshStats(path);
  return stats && { size: Number(stats.size), stamp: `${stats.ino} ${stats.mtimeNs} ${stats.ctimeNs}` };
}

/** Of the whole file, because two versions of a matrix may differ in a single value. */
export async function digest(path: string): Promise<string> {
  const hash = sha256();
  const buffer = Buffer.allocUnsafe(1 << 20);
  const file = await promises.open(path);
  try {
    for (let { bytesRead } = await file.read(buffer); bytesRead > 0; { bytesRead } = await file.read(buffer)) {
      hash.update(buffer.subarray(0, bytesRead));
    }
  } finally {
    await file.close();
  }
  return hash.digest('hex');
}

/** NFS, SMB, CIFS, SMB2, FUSE and 9P, as Linux numbers them. They write back whole pages, over another host's bytes. */
const INCOHERENT = [0x6969, 0x517b, 0xff534d42, 0xfe534d42, 0x65735546, 0x01021997];

/** Whether this user made `marker`, in a folder where several hosts can safely write parts of one file. */
export function canWriteBeside(marker: string): boolean {
  try {
    accessSync(dirname(marker), constants.W_OK);
    const coherent = process.platform === 'linux' && !INCOHERENT.includes(statfsSync(marker).type >>> 0);
    return coherent && statSync(marker).uid === process.getuid?.();
  } catch {
    return false;
  }
}

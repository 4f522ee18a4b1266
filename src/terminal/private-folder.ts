import { mkdtempSync, statfsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const TMPFS_MAGIC = 0x01021994;

/** A new folder that only this user can enter, in memory wherever the system offers that. */
export function makePrivateScratch(): { path: string; isInMemory: boolean } {
  for (const parent of [process.env.XDG_RUNTIME_DIR ?? '', '/dev/shm']) {
    try {
      if (statfsSync(parent).type === TMPFS_MAGIC)
        return { path: mkdtempSync(join(parent, 'pwm-')), isInMemory: true };
    } catch {
      // Not there, or not ours to write in: try the next.
    }
  }
  return { path: mkdtempSync(join(tmpdir(), 'pwm-')), isInMemory: false };
}

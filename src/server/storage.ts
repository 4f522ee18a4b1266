import { statSync } from 'node:fs';
import { join } from 'node:path';
import { forEachAtOnce } from '../common/concurrency';
import { makePrivateFolder, writeDurably } from '../common/durable';
import { md5Hex } from '../common/hash';
import { Limit } from '../common/limits';
import { readCapped } from '../common/read';
import { namesIn, sweepTemporaryFiles } from '../stores/folder';
import { checkedId, isId } from '../stores/store';

export class QuotaExceeded extends Error {}

// Every file takes a disk block, so a flood of empty ones must use up the quota too.
const BLOCK_BYTES = 4096;
// One small question must not make the server read gigabytes.
const MOST_BYTES_TO_DIGEST = 2 * Limit.fileBytes;
const onDisk = (bytes: number): number => Math.max(1, Math.ceil(bytes / BLOCK_BYTES)) * BLOCK_BYTES;

/** The server's folder. It holds other people's sealed files, and cannot tell them from any other bytes. */
export class Storage {
  private used = 0;
  private readonly lastWrites = new Map<string, Promise<unknown>>();

  constructor(
    private readonly folder: string,
    private readonly quota = Infinity,
  ) {
    makePrivateFolder(folder);
    sweepTemporaryFiles(folder);
    if (quota < Infinity) for (const id of namesIn(folder).filter(isId)) this.used += this.charge(id);
  }

  pathOf(id: string): string {
    return join(this.folder, checkedId(id));
  }

  private charge(id: string): number {
    const file = statSync(this.pathOf(id), { throwIfNoEntry: false });
    return file ? onDisk(file.size) : 0;
  }

  /** Each file's MD5, as a bucket's ETag is, or '' if it is absent or cannot be read. */
  async digestsOf(ids: string[]): Promise<string[]> {
    const digests = ids.map(() => '');
    let bytesLeft = MOST_BYTES_TO_DIGEST;
    await forEachAtOnce(ids.entries(), ([place, id]) => {
      try {
        const file = readCapped(this.pathOf(id), bytesLeft);
        bytesLeft -= file.length;
        digests[place] = md5Hex(file);
      } catch {
        // The client then fetches the file, and learns why.
      }
      return Promise.resolve();
    });
    return digests;
  }

  /** Writes to one id land in the order in which they arrived. */
  async write(id: string, bytes: Uint8Array): Promise<void> {
    const write = (this.lastWrites.get(id) ?? Promise.resolve()).then(() => this.writeNow(id, bytes));
    const ended = write.catch(() => undefined);
    this.lastWrites.set(id, ended);
    await ended;
    if (this.lastWrites.get(id) === ended) this.lastWrites.delete(id);
    await write;
  }

  private async writeNow(id: string, bytes: Uint8Array): Promise<void> {
    const growth = onDisk(bytes.length) - this.charge(id);
    if (growth > 0 && this.used + growth > this.quota) throw new QuotaExceeded();
    this.used += growth;
    try {
      await writeDurably(this.pathOf(id), bytes);
    } catch (error) {
      this.used -= growth;
      throw error;
    }
  }
}

// A folder as a remote: a USB disk, a NAS, or one that Syncthing or Dropbox keeps in step.
import { mkdirSync, promises, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { forEachAtOnce } from '../common/concurrency';
import { writeDurably } from '../common/durable';
import { causeOf, errorCode } from '../common/errors';
import { Limit } from '../common/limits';
import { readIfPresent } from '../common/read';
import { RequestError } from '../net/failure';
import { conflictCopiesIn, readConflictCopies, signatureOf } from './conflict-copies';
import type { Transport } from './remote';
import { isId } from './store';

/** An unmounted disk leaves an empty folder behind, which only the lack of this file tells from an empty store. */
export const SIGN = '.pwm-store';
const NOT_THERE = 'is not mounted, or was emptied (then add it again with `pwm store add --folder`)';

/** Makes the folder itself, but none above it: those would be a disk that is not mounted. */
export function prepareFolder(folder: string): void {
  try {
    mkdirSync(folder, { mode: 0o700 });
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
  }
  if (!readIfPresent(join(folder, SIGN), Limit.fileBytes))
    writeFileSync(join(folder, SIGN), 'This file tells pwm that the folder is mounted.\n', { mode: 0o600 });
}

function unlessMissing(error: unknown): undefined {
  if (errorCode(error) !== 'ENOENT') throw error;
  return undefined;
}

export function folderTransport(folder: string): Transport {
  /** The check is not synchronous, so a share that hangs meets the deadline and holds up nothing else. */
  async function whenMounted<T>(work: () => T | Promise<T>): Promise<T> {
    try {
      if (!(await promises.stat(join(folder, SIGN)).catch(unlessMissing))) throw new RequestError(NOT_THERE);
      return await work();
    } catch (error) {
      throw error instanceof RequestError ? error : new RequestError(`cannot be used: ${causeOf(error)}`);
    }
  }

  async function touchedSince(mark: number): Promise<{ ids: string[]; mark: number } | undefined> {
    const before = await promises.stat(folder);
    if (before.ctimeMs === mark) return undefined;
    const ids = new Set<string>();
    await forEachAtOnce(await promises.readdir(folder), async (name) => {
      const id = name.slice(0, 64);
      const file = isId(id) ? await promises.stat(join(folder, name)).catch(unlessMissing) : undefined;
      if (file && file.ctimeMs >= Math.min(mark, before.ctimeMs)) ids.add(id);
    });
    return { ids: [...ids], mark: before.ctimeMs - (signatureOf(before) === undefined ? 1 : 0) };
  }

  return {
    ready: () => Promise.resolve(),
    get: (id) => whenMounted(() => readIfPresent(join(folder, id), Limit.fileBytes)),
    put: (id, file) => whenMounted(() => writeDurably(join(folder, id), file)),
    listPage: () =>
      whenMounted(async () => ({
        files: (await promises.readdir(folder)).map((name) => ({ name: name.slice(0, 64) })),
      })),
    folder: {
      scan: () => {
        const names = conflictCopiesIn(folder);
        return (id) => readConflictCopies(folder, names.get(id));
      },
      touchedSince: (mark) => whenMounted(() => touchedSince(mark)),
    },
  };
}

// Sync tools keep the losing side of a conflict beside the file, under its name and a suffix of their own.
import { promises, readdirSync, statSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import { Limit } from '../common/limits';
import { readIfPresent } from '../common/read';
import type { ConflictCopy } from './store';

const ID_DIGITS = 64;

/** Undefined while a further change could still leave the same time, which some file systems keep in steps of 2 s. */
export function signatureOf(file: Stats | undefined): string | undefined {
  if (!file || Math.abs(Date.now() - file.ctimeMs) < (file.ctimeMs % 10 === 0 ? 2500 : 50)) return undefined;
  return `${file.ino} ${file.size} ${file.ctimeMs} ${file.mtimeMs}`;
}

/** The last scan of each folder, so that the agent reads a large one only after it has changed. */
const scans = new Map<string, { signature: string | undefined; names: Map<string, string[]> }>();

/** The names of a folder's conflict copies, by the id that they start with. */
export function conflictCopiesIn(folder: string): Map<string, string[]> {
  const stats = statSync(folder, { throwIfNoEntry: false });
  const [signature, last] = [signatureOf(stats), scans.get(folder)];
  if (signature !== undefined && last?.signature === signature) return last.names;
  const names = new Map<string, string[]>();
  for (const name of stats ? readdirSync(folder) : []) {
    const id = name.length > ID_DIGITS ? /^[0-9a-f]{64}(?![0-9a-f])/.exec(name)?.[0] : undefined;
    if (id) names.set(id, [...(names.get(id) ?? []), name]);
  }
  scans.set(folder, { signature, names });
  return names;
}

export function readConflictCopies(folder: string, names: string[] = []): ConflictCopy[] {
  return names.flatMap((name) => {
    const path = join(folder, name);
    const stats = statSync(path, { throwIfNoEntry: false });
    const bytes = stats?.isFile() && stats.size <= Limit.fileBytes && readIfPresent(path, Limit.fileBytes);
    // One that cannot be removed is merely merged again.
    return bytes ? [{ bytes, discard: () => promises.rm(path, { force: true }).catch(() => undefined) }] : [];
  });
}

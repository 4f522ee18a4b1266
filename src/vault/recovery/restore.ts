// Turns salvaged copies into entries, and merges them into a vault.
import { forEachWithProgress, type OnProgress } from '../../common/concurrency';
import type { Dated } from '../merge/document';
import { entryCodec } from '../merge/entry-document';
import type { History } from '../merge/history';
import { compareNames, isListed, type RowFact } from '../merge/index-rows';
import { viewOf } from '../merge/view';
import type { VaultFiles } from '../replication/vault-files';
import { mergeCopies } from '../replication/write-plan';
import { snapshotOf, type Salvage } from './salvage';

export interface Recovered {
  name: string;
  copy: Dated<History>;
  /** Undefined for a deleted entry, whose history is recovered all the same. */
  content: string | undefined;
  /** No file had any content, so this is what the index remembered: it may be out of date. */
  fromSnapshot: boolean;
}

export function assemble({ entries, rows }: Salvage): { recovered: Recovered[]; lost: string[] } {
  const recovered: Recovered[] = [];
  const lost: string[] = [];
  for (const name of [...new Set([...entries.keys(), ...rows.keys()])].sort(compareNames)) {
    const fromFiles = mergeCopies(entryCodec('', name), entries.get(name) ?? []);
    const snapshot = fromFiles?.state.revisions.length ? undefined : snapshotOf(rows.get(name));
    const copy = snapshot ?? fromFiles;
    if (copy)
      recovered.push({ name, copy, content: viewOf(copy.state).content, fromSnapshot: copy === snapshot });
    else if (isListed(rows.get(name))) lost.push(name);
  }
  return { recovered, lost };
}

/** Adds to what the vault holds, and takes nothing away. The index is written once, last. */
export async function restoreInto(
  vault: VaultFiles,
  found: Salvage,
  recovered: Recovered[],
  onProgress?: OnProgress,
): Promise<void> {
  const facts: RowFact[] = [];
  await forEachWithProgress(recovered, onProgress, async ({ name, copy, fromSnapshot }) => {
    const file = vault.file(name);
    const present = (await file.settle({ dryRun: true })).merged;
    const isKept = present && (present.frozen || (fromSnapshot && present.state.revisions.length > 0));
    const merged = isKept ? present : (await file.settle({ adding: [copy] })).merged;
    if (merged) facts.push(vault.factAbout(name, merged.state));
  });
  // Rows of lost entries are kept too: they name what is missing, and a later sync may supply it.
  const indexes = found.indexes.filter(({ frozen }) => !frozen);
  await vault.adoptRows(found.rows.values(), indexes, facts, { overDamage: true });
}

// Changes many entries, and then the index once. Entries hold the truth, so a run that was cut off can be made again.
import { forEachWithProgress, type OnProgress } from '../common/concurrency';
import { EMPTY_HISTORY, type History } from './merge/history';
import type { Listing, RowFact } from './merge/index-rows';
import { writtenByNewerRelease } from './replication/write-plan';
import type { UpdateOptions, Vault } from './vault';

export interface Change extends Omit<UpdateOptions, 'needsCurrent'> {
  name: string;
  /** Absent where only the entry's row may be behind. */
  change?: (history: History) => History;
}

export async function listingToChange(vault: Vault): Promise<Listing> {
  const { listing, frozen } = await vault.readIndex();
  if (frozen) throw writtenByNewerRelease('the index');
  return listing;
}

/** Each round is done for every entry before the next begins. */
export async function changeAll(vault: Vault, rounds: Change[][], onProgress?: OnProgress): Promise<void> {
  const facts: RowFact[] = [];
  const total = rounds.flat().length;
  const advance = (): void => onProgress?.(facts.length, total);
  try {
    for (const round of rounds) {
      await forEachWithProgress(round, advance, async ({ name, change, overDamage, dropSnapshot }) => {
        const request = change ? { overDamage, change: (current = EMPTY_HISTORY) => change(current) } : {};
        const { merged } = await vault.file(name).settle(request);
        if (merged) facts.push({ ...vault.factAbout(name, merged.state), dropSnapshot });
      });
    }
  } finally {
    await vault.writeIndex(await vault.readIndex(), facts);
  }
}

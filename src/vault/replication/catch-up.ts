// Keeps the stores in step without being asked, at a cost that follows what changed and not the vault's size.
// It may be stopped at any point, and goes on from there the next time.
import { forEachAtOnce } from '../../common/concurrency';
import { asBuffer } from '../../common/text';
import type { Store } from '../../stores/store';
import { changeLogIdOf } from '../crypto/keys';
import { shortId } from '../merge/change-log';
import { contradicts, isListed, type Listing, type RowFact } from '../merge/index-rows';
import { joinPending, progressOf, updateProgress } from './remote-log';
import type { VaultFiles } from './vault-files';

export interface Errands {
  /** The remotes to ask for news. What is waiting is delivered to all. */
  poll: Store[];
  /** Places in the endless round over all files that finds the web app's edits, which no log tells of. */
  turns?: number[];
}

/** New entries matter more than any one old entry, so the index comes round far more often. */
const INDEX_EVERY_TURNS = 12;
/** Progress is kept after each batch. */
const BATCH = 1000;

/** A sync tool can bring a folder's log before the files that it tells of, so the files' own times count too. */
async function noteArrivals(files: VaultFiles, store: Store): Promise<void> {
  const touched = await store.touchedSince?.(progressOf(files.setup, store.name).mark);
  if (!touched) return;
  const differing: string[] = [];
  await forEachAtOnce(touched.ids, async (id) => {
    const [ours, theirs] = [await files.setup.local.get(id), await store.get(id)];
    const isSame =
      ours.kind === 'found' && theirs.kind === 'found' && asBuffer(ours.bytes).equals(theirs.bytes);
    const isLog = id === changeLogIdOf(files.index.id);
    if (!isLog && (!isSame || (await store.conflictCopies?.(id))?.length)) differing.push(shortId(id));
  });
  updateProgress(files.setup, store, ({ pending }) => ({
    pending: joinPending(pending, differing),
    mark: touched.mark,
  }));
}

export async function pollForNews(files: VaultFiles, remotes: Store[]): Promise<void> {
  const { stores } = files;
  const poll = async (store: Store): Promise<void> => {
    await stores.logOn(store).poll(async () => {
      const doubt = await stores.doubtAbout(store);
      if (doubt) throw doubt;
      return { hasBegun: stores.report.foundEmpty === true };
    });
    await noteArrivals(files, store);
  };
  await Promise.all(remotes.map((store) => stores.attempt(store, () => poll(store))));
}

/** These files were compared with every remote that has not failed. With `areAll`, there are no others. */
export function noteFetched(
  files: VaultFiles,
  remotes: Store[],
  shortIds: Iterable<string>,
  areAll = false,
): void {
  // What could not be saved has to be fetched again.
  if (files.report.unsaved) return;
  const done = new Set(shortIds);
  for (const store of remotes.filter(({ name }) => !files.report.missed.has(name))) {
    updateProgress(files.setup, store, ({ pending, syncedAt }) => {
      const left = pending === 'all' ? (areAll ? [] : pending) : pending.filter((id) => !done.has(id));
      return { pending: left, syncedAt: areAll || left.length === 0 ? files.setup.now() : syncedAt };
    });
  }
}

/** An entry that this machine has no trace of comes with its row. */
async function knownIds(files: VaultFiles, listing: Listing): Promise<string[]> {
  const ids = new Set([files.index.id, ...listing.keys()]);
  for await (const id of files.setup.local.list()) ids.add(id);
  return [...ids].sort();
}

function pendingOn({ setup }: VaultFiles, store: Store, known: string[]): string[] {
  const { pending } = progressOf(setup, store.name);
  if (pending !== 'all') return pending;
  const all = known.map(shortId);
  updateProgress(setup, store, () => ({ pending: all }));
  return all;
}

function idsAt(turns: number[], indexId: string, listing: Listing): string[] {
  const ids =
    turns.length > 0
      ? [...listing.values()]
          .filter(isListed)
          .map(({ id }) => id)
          .sort()
      : [];
  return turns.map((turn) => {
    const place = turn - Math.ceil(turn / INDEX_EVERY_TURNS);
    return (turn % INDEX_EVERY_TURNS === 0 ? undefined : ids[place % ids.length]) ?? indexId;
  });
}

export async function catchUp(files: VaultFiles, { poll, turns = [] }: Errands): Promise<void> {
  const { stores, index, setup } = files;
  const listing = await files.localListing();
  const facts: RowFact[] = [];
  const settled = new Set<string>();
  const settle = async (id: string): Promise<void> => {
    if (id === index.id || settled.has(id)) return;
    settled.add(id);
    const name = listing.get(id)?.name ?? (await files.nameInFile(setup.local, id));
    if (name === undefined) {
      for (const store of setup.remotes) stores.deliveries.noteCurrent(store, id);
      return;
    }
    const { merged } = await files.file(name).settle();
    const fact = merged && !merged.frozen && files.factAbout(name, merged.state);
    if (fact && contradicts(listing, fact)) facts.push(fact);
  };

  const waiting = new Set(setup.remotes.flatMap((store) => [...stores.deliveries.waitingFor(store)]));
  // The rolling check goes first: what it fetches shows that a store with no log serves this vault.
  const due = [...waiting, ...idsAt(turns, index.id, listing)];
  await forEachAtOnce(due, settle);
  await pollForNews(files, poll);

  const hasNews = poll.some(({ name }) => progressOf(setup, name).pending.length > 0);
  const known = hasNews ? await knownIds(files, listing) : [];
  const pending = new Set(hasNews ? poll.flatMap((store) => pendingOn(files, store, known)) : []);
  const changed = known.filter((id) => id !== index.id && pending.has(shortId(id)));
  for (let start = 0; start < changed.length; start += BATCH) {
    const [batch, done]: [string[], string[]] = [changed.slice(start, start + BATCH), []];
    // What the rolling check fetched may be older than the news.
    for (const id of batch) settled.delete(id);
    const fetchOne = async (id: string): Promise<void> => void (await settle(id), done.push(shortId(id)));
    await stores.digests
      .during(batch, () => forEachAtOnce(batch, fetchOne))
      .finally(() => noteFetched(files, poll, done));
  }
  // The index also brings the entries that are new to this machine.
  const needsIndex = facts.length > 0 || due.includes(index.id) || pending.has(shortId(index.id));
  if (needsIndex) await files.writeIndex(await files.readIndex(), facts);
  noteFetched(files, poll, pending);
}

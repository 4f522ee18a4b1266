// Entries and the index, kept in step: an entry is always written before the row that names it.
import { forEachAtOnce } from '../../common/concurrency';
import { Exit, PwmError } from '../../common/errors';
import { parseObject } from '../../common/json';
import { quote } from '../../common/text';
import type { Store } from '../../stores/store';
import { open } from '../crypto/envelope';
import { entryIdOf } from '../crypto/keys';
import { shortId } from '../merge/change-log';
import type { Dated } from '../merge/document';
import { decodeEntry, entryCodec } from '../merge/entry-document';
import type { History } from '../merge/history';
import {
  contradicts,
  epochOf,
  indexCodec,
  isHidden,
  isListed,
  mergeListings,
  withFacts,
  type Listing,
  type Row,
  type RowFact,
} from '../merge/index-rows';
import { isOnlyForPwm } from '../merge/page-list';
import { viewOf } from '../merge/view';
import { joinPending, updateProgress } from './remote-log';
import type { Setup } from './setup';
import { StoreSet, type Report } from './store-set';
import { SyncedFile } from './synced-file';
import type { Copy, Good } from './write-plan';

/** The index as just read, and what its entries say where the copies disagreed. */
export interface IndexReading {
  listing: Listing;
  remote: Copy<Listing>[];
  facts: RowFact[];
  frozen: boolean;
}

export class VaultFiles {
  readonly stores: StoreSet;
  readonly index: SyncedFile<Listing>;

  constructor(readonly setup: Setup) {
    this.stores = new StoreSet(setup);
    this.index = new SyncedFile(this.stores, setup.keys.indexId, indexCodec, 'the index');
  }

  get report(): Report {
    return this.stores.report;
  }

  idOf(name: string): string {
    return entryIdOf(this.setup.keys.indexId, name);
  }

  file(name: string): SyncedFile<History> {
    const id = this.idOf(name);
    return new SyncedFile(this.stores, id, entryCodec(id, name), quote(name));
  }

  factAbout(name: string, history: History): RowFact {
    const { content } = viewOf(history);
    return {
      id: this.idOf(name),
      name,
      listed: content !== undefined,
      hidden: isOnlyForPwm(history, content),
    };
  }

  /** The name of the entry in a store's file, known by its MAC. Undefined if it is no entry of this vault. */
  async nameInFile(store: Store, id: string): Promise<string | undefined> {
    const reply = await store.get(id);
    const files = [...(reply.kind === 'found' ? [reply] : []), ...((await store.conflictCopies?.(id)) ?? [])];
    const entries = files.map(({ bytes }) =>
      decodeEntry(parseObject(open(this.setup.keys.key, bytes)?.plaintext ?? '{}') ?? {}),
    );
    return entries.find((entry) => entry && entry.id === this.idOf(entry.name))?.name;
  }

  async localListing(): Promise<Listing> {
    const local = await this.index.fetchLocal();
    return local.kind === 'good' ? local.state : new Map();
  }

  /**
   * The short way through a whole vault: the entry's local file, if there is nothing to merge or deliver because
   * every remote has vouched for it. Makes no request.
   */
  async agreedOn({ id, name }: Row): Promise<Good<History> | undefined> {
    const { local, remotes, cache } = this.setup;
    const { digests, deliveries } = this.stores;
    this.stores.stopIfUnwanted();
    if ((remotes.length > 0 && !digests.areKnown) || local.idsInConflict?.().has(id)) return undefined;
    const copy =
      cache?.unchanged<History>(id, local.signatureOf?.(id)) ?? (await this.file(name).fetchLocal());
    if (copy.kind !== 'good') return undefined;
    const vouches = (store: Store): boolean =>
      digests.vouches(store, id, copy.sealed) && !deliveries.waitingFor(store).has(id);
    return remotes.every(vouches) ? copy : undefined;
  }

  /** Whether the copies of the index leave it open what the row's entry says, or where it is. */
  private async isUnsettled(row: Row, copies: Copy<Listing>[]): Promise<boolean> {
    const { local, defersBacklog } = this.setup;
    for (const copy of copies) {
      const theirs = copy.kind === 'good' ? copy.state.get(row.id) : undefined;
      const agrees = theirs && epochOf(theirs) === epochOf(row) && isHidden(theirs) === isHidden(row);
      if (copy.kind === 'failed' || agrees) continue;
      // A catch-up that was cut short may have brought the entry already.
      if (copy.store === local) {
        const entry = theirs ? undefined : await this.file(row.name).fetchLocal();
        if (entry?.kind !== 'good' || this.factAbout(row.name, entry.state).listed !== isListed(row))
          return true;
        continue;
      }
      // What a store lacks of this machine's changes is in the ledger, and is delivered from there.
      const waiting = this.stores.deliveries.waitingFor(copy.store);
      const isInLedger = waiting.has(row.id) || (copy.kind === 'good' && waiting.has(this.index.id));
      if (!defersBacklog || !isInLedger) return true;
    }
    return false;
  }

  async readIndex(): Promise<IndexReading> {
    const remote = await this.index.fetchRemotes();
    const { merged, copies } = await this.index.settle({ dryRun: true }, remote);
    if (!merged)
      throw copies.some(({ kind }) => kind === 'damaged') ? this.index.noGoodCopy() : indexIsMissing();

    // A store gets a row only after its entry. A row that is listed in one copy and deleted in
    // another is stale, or the web app made the name anew: only the entry can tell.
    const allAgree = copies.every(
      (copy) => copy.kind === 'failed' || (copy.kind === 'good' && copy.state === merged.state),
    );
    const [facts, withoutEntry]: [RowFact[], string[]] = [[], []];
    await forEachAtOnce(allAgree ? [] : merged.state.values(), async (row) => {
      if (!(await this.isUnsettled(row, copies))) return;
      const entry = (await this.file(row.name).settle()).merged;
      const fact = entry && !entry.frozen && this.factAbout(row.name, entry.state);
      if (fact && contradicts(merged.state, fact)) facts.push(fact);
      if (!entry) withoutEntry.push(shortId(row.id));
    });
    // Once its row is saved here, nothing else would say that the entry is still to be fetched.
    const failed = this.setup.remotes.filter(({ name }) => this.report.missed.has(name));
    for (const store of withoutEntry.length > 0 ? failed : [])
      updateProgress(this.setup, store, ({ pending }) => ({ pending: joinPending(pending, withoutEntry) }));
    return { listing: withFacts(merged.state, facts), remote, facts, frozen: merged.frozen };
  }

  /** Records the facts, and repairs the copies of the index that lag. */
  async writeIndex(reading: IndexReading, facts: RowFact[] = []): Promise<void> {
    const latest = [...new Map([...reading.facts, ...facts].map((fact) => [fact.id, fact])).values()];
    const change = (current: Listing = new Map()): Listing => withFacts(current, latest);
    const lacksAnEntry = (copy: Copy<Listing>): boolean =>
      [...this.stores.deliveries.waitingFor(copy.store)].some(
        (id) => id !== this.index.id && (copy.kind !== 'good' || !copy.state.has(id)),
      );
    const heldBackFrom = this.setup.defersBacklog
      ? reading.remote.filter(lacksAnEntry).map(({ store }) => store)
      : [];
    await this.index.settle(
      { heldBackFrom, ...(latest.length > 0 && !reading.frozen && { change }) },
      reading.remote,
    );
  }

  /** Merges in rows from under other ids, and the unknown members of the indexes that they came from. */
  async adoptRows(
    foreign: Iterable<Row>,
    indexes: Dated<Listing>[],
    facts: RowFact[],
    { overDamage }: { overDamage?: boolean } = {},
  ): Promise<void> {
    const own = Array.from(foreign, (row) => ({ ...row, id: this.idOf(row.name) }));
    const rows: Listing = new Map(own.map((row) => [row.id, row]));
    await this.index.settle({
      adding: indexes.map((index) => ({ ...index, state: rows })),
      change: (current = new Map()) => withFacts(mergeListings(current, rows), facts),
      overDamage,
    });
  }
}

function indexIsMissing(): PwmError {
  const hint = 'Run `pwm verify --repair` to rebuild it from the entries.';
  return new PwmError(Exit.damaged, 'no store that answered has the index', hint);
}

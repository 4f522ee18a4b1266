// Entries and the index, kept in step: an entry is always written before the row that names it.
import { forEachAtOnce } from '../../common/concurrency';
import { Exit, PwmError } from '../../common/errors';
import { quote } from '../../common/text';
import { entryIdOf } from '../crypto/keys';
import type { Dated } from '../merge/document';
import { entryCodec } from '../merge/entry-document';
import type { History } from '../merge/history';
import {
  contradicts,
  epochOf,
  indexCodec,
  mergeListings,
  withFacts,
  type Listing,
  type Row,
  type RowFact,
} from '../merge/index-rows';
import { viewOf } from '../merge/view';
import { StoreSet, type Report, type Setup } from './store-set';
import { SyncedFile } from './synced-file';
import { goodAmong, type Copy } from './write-plan';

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
    return {
      id: this.idOf(name),
      name,
      listed: viewOf(history).content !== undefined,
    };
  }

  async readIndex(): Promise<IndexReading> {
    const remote = await this.index.fetchRemotes();
    const { merged, copies } = await this.index.settle({ dryRun: true }, remote);
    if (!merged)
      throw copies.some(({ kind }) => kind === 'damaged') ? this.index.noGoodCopy() : indexIsMissing();

    // A store gets a row only after its entry. A row that is listed in one copy and deleted in
    // another is stale, or the web app made the name anew: only the entry can tell.
    const unsettled = (row: Row): boolean =>
      copies.some((copy) => {
        if (copy.kind === 'failed') return false;
        const theirs = copy.kind === 'good' ? copy.state.get(row.id) : undefined;
        return !theirs || epochOf(theirs) !== epochOf(row);
      });
    const allAgree = goodAmong(copies).filter(({ state }) => state === merged.state).length === copies.length;
    const facts: RowFact[] = [];
    await forEachAtOnce(allAgree ? [] : [...merged.state.values()].filter(unsettled), async ({ name }) => {
      const entry = (await this.file(name).settle()).merged;
      const fact = entry && !entry.frozen && this.factAbout(name, entry.state);
      if (fact && contradicts(merged.state, fact)) facts.push(fact);
    });
    return { listing: withFacts(merged.state, facts), remote, facts, frozen: merged.frozen };
  }

  /** Records the facts, and repairs the copies of the index that lag. */
  async writeIndex(reading: IndexReading, facts: RowFact[] = []): Promise<void> {
    const latest = [...new Map([...reading.facts, ...facts].map((fact) => [fact.id, fact])).values()];
    const change = (current: Listing = new Map()): Listing => withFacts(current, latest);
    await this.index.settle(latest.length > 0 && !reading.frozen ? { change } : {}, reading.remote);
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

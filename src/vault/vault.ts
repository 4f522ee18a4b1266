// Entries and the index, kept in step: an entry is always written before the row that names it.
import { forEachAtOnce, forEachWithProgress, type OnProgress } from '../common/concurrency';
import { Exit, PwmError } from '../common/errors';
import { quote } from '../common/text';
import { goodAmong, writtenByNewerRelease, type Copy } from './copies';
import type { Dated } from './document';
import type { Stamp } from './edits';
import { entryCodec } from './entry-document';
import { EMPTY_HISTORY, type History } from './history';
import { entryIdOf } from './keys';
import {
  contradicts,
  epochOf,
  indexCodec,
  isListed,
  mergeListings,
  sortedRows,
  withFacts,
  type Listing,
  type Row,
  type RowFact,
} from './listing';
import { checkNameLength } from './names';
import { Replicas, type Report, type Setup } from './replicas';
import { Replicated, type Outcome, type Request } from './replicated';
import { nearNames } from './suggest';
import { viewOf, type View } from './view';

export interface Entry extends View {
  name: string;
  history: History;
  lastUpdated: number;
  /** Written by a newer release, so it can be read but not changed. */
  frozen: boolean;
}

export type LiveEntry = Entry & { content: string };

export function isLive(entry: Entry | undefined): entry is LiveEntry {
  return entry?.content !== undefined;
}

export function entryFrom(name: string, { merged }: Outcome<History>): Entry | undefined {
  if (!merged) return undefined;
  const { state: history, lastUpdated, frozen } = merged;
  return { name, history, lastUpdated, frozen, ...viewOf(history) };
}

/** The index as just read, and what its entries say where the copies disagreed. */
export interface IndexReading {
  listing: Listing;
  remote: Copy<Listing>[];
  facts: RowFact[];
  frozen: boolean;
}

export class Vault {
  readonly replicas: Replicas;
  readonly index: Replicated<Listing>;

  constructor(readonly setup: Setup) {
    this.replicas = new Replicas(setup);
    this.index = new Replicated(this.replicas, setup.keys.indexId, indexCodec, 'the index');
  }

  get report(): Report {
    return this.replicas.report;
  }

  stamp = (): Stamp => ({ id: this.setup.randomId(), at: this.setup.now() });

  idOf(name: string): string {
    return entryIdOf(this.setup.keys.indexId, name);
  }

  file(name: string): Replicated<History> {
    const id = this.idOf(name);
    return new Replicated(this.replicas, id, entryCodec(id, name), quote(name));
  }

  factAbout(name: string, history: History): RowFact {
    return {
      id: this.idOf(name),
      name,
      listed: viewOf(history).content !== undefined,
    };
  }

  /** Deleted entries too. Undefined if no store that answered has the file. */
  async find(name: string): Promise<Entry | undefined> {
    const file = this.file(name);
    const outcome = await file.settle();
    if (!outcome.merged && outcome.copies.some(({ kind }) => kind === 'damaged')) throw file.noGoodCopy();
    return entryFrom(name, outcome);
  }

  async get(name: string): Promise<LiveEntry> {
    const entry = await this.find(name);
    if (isLive(entry)) return entry;
    throw await this.explainMiss(name, entry);
  }

  async getEvenIfDeleted(name: string): Promise<Entry> {
    const entry = await this.find(name);
    if (entry) return entry;
    throw await this.explainMiss(name);
  }

  async explainMiss(name: string, deleted?: Entry): Promise<PwmError> {
    if (deleted) {
      const hint = `\`pwm history\` shows what is left of it, and \`pwm restore\` brings it back.`;
      return new PwmError(Exit.notFound, `no entry named ${quote(name)}: it was deleted or moved`, hint);
    }
    checkNameLength(name);
    const { merged } = await this.index.settle({ dryRun: true });
    const names = merged ? sortedRows(merged.state, true).map((row) => row.name) : [];
    if (names.includes(name))
      for (const copy of await this.file(name).fetchRemotes()) this.doubtAbsence(copy);
    const near = nearNames(name, names).filter((other) => other !== name);
    const suggestion = near.length > 0 ? `Did you mean ${near.map(quote).join(' or ')}?` : undefined;
    if (this.report.missed.size > 0) {
      const message = `no entry named ${quote(name)} here, but a store that may have it did not answer`;
      return new PwmError(Exit.unreachable, message, suggestion ?? 'Try again when it is back.');
    }
    if (!names.includes(name)) {
      return new PwmError(
        Exit.notFound,
        `no entry named ${quote(name)}`,
        suggestion ?? '`pwm list` shows the names.',
      );
    }
    const hint = 'Run `pwm sync`, here or on a machine that has it, or `pwm recover --from` on a backup.';
    return new PwmError(
      Exit.damaged,
      `${quote(name)} is in the index, but no store that was asked has its file`,
      hint,
    );
  }

  private doubtAbsence(copy: Copy<History>): void {
    if (copy.kind === 'absent' && copy.unproven) this.replicas.miss(copy.store, copy.unproven);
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
    { overDamage }: Pick<UpdateOptions, 'overDamage'> = {},
  ): Promise<void> {
    const own = Array.from(foreign, (row) => ({ ...row, id: this.idOf(row.name) }));
    const rows: Listing = new Map(own.map((row) => [row.id, row]));
    await this.index.settle({
      adding: indexes.map((index) => ({ ...index, state: rows })),
      change: (current = new Map()) => withFacts(mergeListings(current, rows), facts),
      overDamage,
    });
  }

  /** In the web app's order. */
  async names(listed = true): Promise<string[]> {
    const reading = await this.readIndex();
    if (this.setup.remotes.length > 0) await this.writeIndex(reading);
    return sortedRows(reading.listing, listed).map((row) => row.name);
  }

  /** Calls `visit` for every listed entry, in no order. Returns the names that have no good copy. */
  async forEach(visit: (entry: LiveEntry) => void, onProgress?: OnProgress): Promise<string[]> {
    const unreadable: string[] = [];
    await forEachWithProgress(await this.names(), onProgress, async (name) => {
      const entry = entryFrom(name, await this.file(name).settle());
      if (isLive(entry)) visit(entry);
      else if (!entry) unreadable.push(name);
    });
    return unreadable;
  }

  /** Changes one entry, then its row. `change` gets an empty history if there is no entry. */
  async update(
    name: string,
    change: (history: History) => History,
    options: UpdateOptions = {},
  ): Promise<Entry> {
    const file = this.file(name);
    const [reading, remote] = await Promise.all([this.readIndex(), file.fetchRemotes()]);
    const request: Request<History> = {
      overDamage: options.overDamage,
      change: (current) => {
        if (!current && options.needsCurrent && isListed(reading.listing.get(file.id)))
          throw new CannotRead();
        const next = change(current ?? EMPTY_HISTORY);
        const needsRow = contradicts(reading.listing, this.factAbout(name, next));
        if (reading.frozen && needsRow) throw writtenByNewerRelease('the index');
        return next;
      },
    };
    const outcome = await file.settle(request, remote).catch(async (error: unknown) => {
      throw error instanceof CannotRead ? await this.explainMiss(name) : error;
    });
    const entry = entryFrom(name, outcome) as Entry;
    await this.writeIndex(reading, [
      { ...this.factAbout(name, entry.history), dropSnapshot: options.dropSnapshot },
    ]);
    return entry;
  }
}

export interface UpdateOptions {
  overDamage?: boolean;
  dropSnapshot?: boolean;
  /** The change builds on the entry, so a listed entry that no store can supply must not pass for a new one. */
  needsCurrent?: boolean;
}

class CannotRead extends Error {}

function indexIsMissing(): PwmError {
  const hint = 'Run `pwm verify --repair` to rebuild it from the entries.';
  return new PwmError(Exit.damaged, 'no store that answered has the index', hint);
}

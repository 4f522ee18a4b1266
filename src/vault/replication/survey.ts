// Visits every copy of every file: the work behind `sync` and `verify`.
import { forEachAtOnce, forEachWithProgress, type OnProgress } from '../../common/concurrency';
import type { JsonObject } from '../../common/json';
import type { Store } from '../../stores/store';
import { changeLogIdOf } from '../crypto/keys';
import { shortId } from '../merge/change-log';
import { lastUpdatedOf, type Codec } from '../merge/document';
import { decodeEntry } from '../merge/entry-document';
import type { History } from '../merge/history';
import { contradicts, isListed, withFacts, type Listing, type RowFact } from '../merge/index-rows';
import { strayedFrom } from '../merge/moves';
import { viewOf } from '../merge/view';
import { noteFetched, pollForNews } from './catch-up';
import type { Outcome } from './synced-file';
import type { VaultFiles } from './vault-files';
import { goodAmong, isCurrent, mergeCopies, type Copy } from './write-plan';

export type Problem = 'missing' | 'stale' | 'damaged' | 'swapped' | 'unlisted';

export interface Finding {
  /** Null for the index. */
  name: string | null;
  /** Null where the fault is not one store's. */
  store: string | null;
  problem: Problem;
  /** Mended, or in a dry run, mendable. */
  fixable: boolean;
}

export interface Survey {
  entries: number;
  findings: Finding[];
  /** By store: the entries written to it, and those that the local store took from it. */
  traffic: Map<string, { sent: number; received: number }>;
  conflicts: string[];
  /** Changed under a name that they were moved from: see split-moves.ts. */
  strays: string[];
  /** Entries with no good copy. Null stands for the index. */
  lost: (string | null)[];
}

export interface SurveyOptions {
  dryRun?: boolean;
  /** Also search the remotes for unlisted entries, and rebuild an index of which no good copy is left. */
  thorough?: boolean;
  /** Take a remote's digests for the files that have not changed, and do not fetch them. */
  frugal?: boolean;
  onProgress?: OnProgress;
}

/** Names of this vault's entries among a store's files, known by their MAC. */
async function unlistedIn(vault: VaultFiles, store: Store, known: Listing): Promise<string[]> {
  const others = new Set([vault.index.id, changeLogIdOf(vault.index.id)]);
  const names: string[] = [];
  await forEachAtOnce(store.list?.() ?? [], async (id) => {
    const name = known.has(id) || others.has(id) ? undefined : await vault.nameInFile(store, id);
    if (name !== undefined) names.push(name);
  });
  return names;
}

export async function findUnlisted(
  vault: VaultFiles,
  known: Listing,
  askRemotes: boolean,
): Promise<string[]> {
  const { local, remotes } = vault.setup;
  // The recommended key may not list, and that is no fault.
  const remote = askRemotes ? remotes.map((store) => unlistedIn(vault, store, known).catch(() => [])) : [];
  return (await Promise.all([unlistedIn(vault, local, known), ...remote])).flat();
}

function problemWith<State>(
  codec: Codec<State>,
  copy: Copy<State>,
  { merged }: Outcome<State>,
): Problem | undefined {
  if (copy.kind === 'absent') return 'missing';
  if (copy.kind === 'damaged') return copy.misplaced ? 'swapped' : 'damaged';
  return copy.kind === 'good' && merged && !isCurrent(codec, copy, merged) ? 'stale' : undefined;
}

class Surveyor {
  readonly result: Survey = {
    entries: 0,
    findings: [],
    traffic: new Map(),
    conflicts: [],
    strays: [],
    lost: [],
  };
  readonly facts: RowFact[] = [];
  /** Sound entries found under another's id, by name. One may be its entry's only copy. */
  readonly misplaced = new Map<string, JsonObject[]>();

  constructor(
    private readonly vault: VaultFiles,
    private readonly listing: Listing,
    private readonly dryRun: boolean,
  ) {
    for (const { name } of [vault.setup.local, ...vault.setup.remotes]) {
      this.result.traffic.set(name, { sent: 0, received: 0 });
    }
  }

  noteProblems<State>(name: string | null, codec: Codec<State>, outcome: Outcome<State>): void {
    for (const copy of outcome.copies) {
      const problem = problemWith(codec, copy, outcome);
      const fixable = this.dryRun ? outcome.targets.includes(copy) : outcome.written.has(copy.store);
      if (problem) this.result.findings.push({ name, store: copy.store.name, problem, fixable });
    }
    if (!outcome.merged) this.result.lost.push(name);
  }

  private noteTraffic<State>(codec: Codec<State>, { copies, targets, written }: Outcome<State>): void {
    const moved = this.dryRun ? targets.map(({ store }) => store) : [...written];
    const add = (store: Store, direction: 'sent' | 'received'): void => {
      const traffic = this.result.traffic.get(store.name);
      if (traffic) traffic[direction]++;
    };
    for (const store of moved) add(store, 'sent');
    const [local, ...remote] = copies;
    if (!local || !moved.includes(local.store)) return;
    for (const { store, state } of goodAmong(remote)) {
      if (local.kind !== 'good' || !codec.agree(local.state, codec.merge(local.state, state)))
        add(store, 'received');
    }
  }

  /** Merges the entry's copies, with any that were found under other ids so far. */
  settle(name: string, file = this.vault.file(name)): Promise<Outcome<History>> {
    const adding = (this.misplaced.get(name) ?? []).flatMap((json) => {
      const decoded = file.codec.decode(json);
      return decoded && !decoded.frozen ? [{ ...decoded, lastUpdated: lastUpdatedOf(json) }] : [];
    });
    return file.settle({ dryRun: this.dryRun, ...(adding.length > 0 && { adding }) });
  }

  /** False if the entry has no good copy yet, and should be tried again once all misplaced ones are known. */
  async visit(name: string, isLastTry: boolean): Promise<boolean> {
    const file = this.vault.file(name);
    const outcome = await this.settle(name, file);
    if (!isLastTry) {
      for (const copy of outcome.copies)
        if (copy.kind === 'damaged' && copy.misplaced) this.keep(copy.misplaced);
      if (!outcome.merged) return false;
    }
    const row = this.listing.get(file.id);
    if (!outcome.merged && !isListed(row)) return true;
    this.noteProblems(name, file.codec, outcome);
    this.noteTraffic(file.codec, outcome);
    if (outcome.merged) this.noteRow(name, outcome.merged.state, outcome.merged.frozen);
    return true;
  }

  private keep(json: JsonObject): void {
    const entry = decodeEntry(json);
    if (entry) this.misplaced.set(entry.name, [...(this.misplaced.get(entry.name) ?? []), json]);
  }

  noteRow(name: string, history: History, frozen: boolean): void {
    const fact = this.vault.factAbout(name, history);
    if (fact.listed) this.result.entries++;
    if (viewOf(history).conflicts.length > 0) this.result.conflicts.push(name);
    if (strayedFrom(history) !== undefined) this.result.strays.push(name);
    if (!contradicts(this.listing, fact) || (frozen && this.listing.has(fact.id))) return;
    this.facts.push(fact);
    // A row that only has to leave or enter the web app's list is no fault.
    if (!contradicts(this.listing, { ...fact, hidden: undefined })) return;
    this.result.findings.push({
      name,
      store: null,
      problem: fact.listed ? 'unlisted' : 'stale',
      fixable: true,
    });
  }
}

export async function survey(
  vault: VaultFiles,
  { dryRun = false, thorough = false, frugal = false, onProgress }: SurveyOptions = {},
): Promise<Survey> {
  const before = await vault.index.settle({ dryRun: true });
  const listing = before.merged?.state ?? new Map<never, never>();
  if (!dryRun) await pollForNews(vault, vault.setup.remotes);
  const rows = new Map([...listing.values()].map((row) => [row.name, row]));
  const names = new Set(rows.keys());
  for (const name of await findUnlisted(vault, listing, thorough)) names.add(name);

  const surveyor = new Surveyor(vault, listing, dryRun);
  const waiting = new Set<string>();
  await vault.stores.digests.during(frugal ? [...listing.keys()] : [], () =>
    forEachWithProgress([...names], onProgress, async (name) => {
      const row = frugal && rows.get(name);
      const agreed = row && (await vault.agreedOn(row));
      if (agreed) surveyor.noteRow(name, agreed.state, agreed.frozen ?? false);
      else if (!(await surveyor.visit(name, false))) waiting.add(name);
    }),
  );
  for (const name of new Set([...waiting, ...surveyor.misplaced.keys()])) {
    if (waiting.has(name) || !names.has(name)) await surveyor.visit(name, true);
    else await surveyor.settle(name);
  }

  const isDamaged = !before.merged && before.copies.some(({ kind }) => kind === 'damaged');
  const mayWrite = !before.merged?.frozen && (!isDamaged || thorough);
  const needsChange = mayWrite && (surveyor.facts.length > 0 || !before.merged);
  const change = (current: Listing = new Map()): Listing => withFacts(current, surveyor.facts);
  const index = await vault.index.settle({ dryRun, overDamage: true, ...(needsChange && { change }) });
  // A copy that lags only behind the rows just added is reported through those rows.
  const merged = mergeCopies(vault.index.codec, goodAmong(index.copies)) ?? index.merged;
  surveyor.noteProblems(null, vault.index.codec, { ...index, merged });
  if (!dryRun) {
    vault.setup.local.dropLeftovers();
    noteFetched(vault, vault.setup.remotes, [vault.index.id, ...listing.keys()].map(shortId), true);
    await vault.stores.confirmDeliveries();
  }
  if (vault.report.unsaved) throw vault.report.unsaved as Error;
  return surveyor.result;
}

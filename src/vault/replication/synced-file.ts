// Reads one document from every store, merges, and writes it back to those that lag.
import { Exit, PwmError } from '../../common/errors';
import { asBuffer } from '../../common/text';
import { asRequestError } from '../../net/failure';
import type { Sealed, Store } from '../../stores/store';
import type { Codec, Dated } from '../merge/document';
import type { StoreSet } from './store-set';
import {
  contentsOf,
  goodAmong,
  mergeCopies,
  newDocument,
  planWrites,
  sealDocument,
  writtenByNewerRelease,
  type Contents,
  type Copy,
  type Merged,
  type Plan,
} from './write-plan';

export interface Request<State> {
  /** Returns the state it was given to change nothing. Runs under the lock, and may throw to refuse. */
  change?: (current: State | undefined) => State | undefined;
  /** Copies from outside the vault's stores, to merge in. */
  adding?: Dated<State>[];
  /** Replace damaged copies although no store has a good one. They are set aside first. */
  overDamage?: boolean;
  dryRun?: boolean;
}

export interface Outcome<State> extends Plan<State> {
  /** As found, the local one first. */
  copies: Copy<State>[];
  merged: Merged<State> | undefined;
  changed: boolean;
  /** The targets that now hold the merged document. */
  written: Set<Store>;
}

const MAX_CATCH_UPS = 32;

export class SyncedFile<State> {
  /** Stores usually hold the same bytes, which are then decrypted once. */
  private recent: { bytes: Buffer; contents: Contents<State> }[] = [];

  constructor(
    private readonly stores: StoreSet,
    readonly id: string,
    readonly codec: Codec<State>,
    /** For messages: `"github"`, or `the index`. */
    readonly what: string,
  ) {}

  fetchRemotes(): Promise<Copy<State>[]> {
    return Promise.all(this.stores.setup.remotes.map((store) => this.fetchRemote(store)));
  }

  /** `remote` is what `fetchRemotes` gave a moment ago. The local copy is always read afresh. */
  async settle(request: Request<State> = {}, remote?: Copy<State>[]): Promise<Outcome<State>> {
    const { setup, report } = this.stores;
    const remoteCopies = remote ?? (await this.fetchRemotes());
    const preview = request.change && !request.dryRun ? undefined : await this.decide(request, remoteCopies);
    if (preview && (request.dryRun || preview.targets.length === 0)) return this.conclude(preview, request);

    await Promise.all(remoteCopies.map(({ store }) => this.stores.indexReplyOf(store)));
    let saved;
    try {
      saved = await setup.local.withLock(this.id, () => this.save(request, remoteCopies));
    } catch (error) {
      // A full or read-only disk must not keep anyone from reading a password.
      if (!preview || request.adding || (error instanceof PwmError && error.exitCode === Exit.locked))
        throw error;
      report.unsaved ??= error;
      return this.conclude(preview, request);
    }
    const { outcome, file } = saved;
    if (file) await Promise.all(outcome.targets.map((target) => this.deliver(target, file, outcome)));
    return this.conclude(outcome, request);
  }

  private async fetch(store: Store): Promise<Copy<State>> {
    const reply = await store.get(this.id);
    if (reply.kind !== 'found') return { ...reply, store };
    const bytes = asBuffer(reply.bytes);
    let contents = this.recent.find((known) => known.bytes.equals(bytes))?.contents;
    if (!contents) {
      contents = contentsOf(this.stores.setup.keys.key, this.codec, bytes);
      this.recent = [{ bytes, contents }, ...this.recent.slice(0, this.stores.setup.remotes.length)];
    }
    if (contents.kind === 'moved') this.stores.meetMarker(store, contents.marker);
    return { ...contents, store };
  }

  private async fetchRemote(store: Store): Promise<Copy<State>> {
    let copy = await this.fetch(store);
    // The web app's server writes in place, so a short file may be a write in progress.
    if (copy.kind === 'damaged') copy = await this.fetch(store);
    if (this.id === this.stores.setup.keys.indexId) {
      this.stores.noteIndexReply(
        store,
        copy.kind === 'failed' || copy.kind === 'absent' ? copy.kind : 'found',
      );
    } else if (copy.kind === 'failed' && copy.cause.traits.mayBeAbsent) {
      if ((await this.stores.indexReplyOf(store)) === 'found')
        return { kind: 'absent', unproven: copy.cause, store };
    }
    if (copy.kind === 'failed') this.stores.miss(store, copy.cause);
    return copy;
  }

  private async decide(request: Request<State>, remote: Copy<State>[]): Promise<Outcome<State>> {
    const local = await this.fetch(this.stores.setup.local);
    if (local.kind === 'failed') {
      throw new PwmError(
        Exit.failure,
        `the local store ${local.cause.message}`,
        'Check the folder that `pwm status` names.',
      );
    }
    const copies = [local, ...remote];
    const found = mergeCopies(this.codec, [...goodAmong(copies), ...(request.adding ?? [])]);
    if (!found && request.change && !request.overDamage && copies.some(({ kind }) => kind === 'damaged')) {
      throw this.noGoodCopy();
    }
    const state = request.change?.(found?.state) ?? found?.state;
    const changed = state !== found?.state;
    if (found?.frozen && (changed || request.adding)) throw writtenByNewerRelease(this.what);
    const merged = state === undefined ? undefined : found ? { ...found, state } : newDocument(state);
    const plan = merged ? planWrites(this.codec, copies, merged) : { targets: [] };
    return { ...plan, copies, merged, changed, written: new Set() };
  }

  private async save(
    request: Request<State>,
    remote: Copy<State>[],
  ): Promise<{ outcome: Outcome<State>; file?: Sealed }> {
    const { setup, report } = this.stores;
    const outcome = await this.decide(request, remote);
    if (!outcome.merged || outcome.targets.length === 0) return { outcome };
    const file =
      outcome.source?.sealed ?? sealDocument(setup.keys.key, this.codec, outcome.merged, setup.now());
    for (const target of outcome.targets) {
      if (target.kind === 'damaged') await setup.local.setAside(this.id, target.bytes);
    }
    if (outcome.changed || request.adding) setup.ledger.changing(this.id);
    if (outcome.targets.some(({ store }) => store === setup.local)) {
      await setup.local.put(this.id, file);
      outcome.written.add(setup.local);
    }
    report.changed ||= outcome.changed;
    return { outcome, file };
  }

  private async deliver(target: Copy<State>, first: Sealed, outcome: Outcome<State>): Promise<void> {
    const { store } = target;
    const { local } = this.stores.setup;
    if (store === local || (await this.stores.indexReplyOf(store)) === 'failed') return;
    const unproven = target.kind === 'absent' ? target.unproven : undefined;
    try {
      // If the file is there after all, a conditional write leaves it alone.
      await (unproven
        ? (store.create?.(this.id, first) ?? Promise.reject(unproven))
        : store.put(this.id, first));
      // Another process may have sent a later version just before this one landed.
      let last: Uint8Array = outcome.written.has(local)
        ? first
        : (goodAmong(outcome.copies)[0]?.sealed ?? first);
      for (let round = 0; round < MAX_CATCH_UPS; round++) {
        const reply = await local.get(this.id);
        if (reply.kind !== 'found' || asBuffer(reply.bytes).equals(last)) break;
        const later = contentsOf(this.stores.setup.keys.key, this.codec, reply.bytes);
        if (later.kind !== 'good') break;
        await store.put(this.id, later.sealed);
        last = later.sealed;
      }
      outcome.written.add(store);
    } catch (error) {
      this.stores.miss(store, unproven ?? asRequestError(error));
    }
  }

  private conclude(outcome: Outcome<State>, { dryRun }: Request<State>): Outcome<State> {
    if (dryRun) return outcome;
    const { setup, report } = this.stores;
    for (const copy of outcome.copies) {
      const written = outcome.written.has(copy.store);
      if (copy.kind === 'damaged' && outcome.merged) {
        report.damaged.push({ store: copy.store.name, what: this.what, repaired: written });
      }
      const isCurrent = written || (copy.kind !== 'failed' && !outcome.targets.includes(copy));
      if (isCurrent && copy.store !== setup.local) setup.ledger.delivered(copy.store.name, this.id);
    }
    return outcome;
  }

  noGoodCopy(): PwmError {
    const isIndex = this.id === this.stores.setup.keys.indexId;
    return new PwmError(
      Exit.damaged,
      `${this.what} is damaged, and no store that answered has a good copy; it was left as it is`,
      isIndex
        ? 'Run `pwm verify --repair` to rebuild it from the entries.'
        : 'Sync a machine that has it, or run `pwm recover --from` on a backup. `pwm rm --force` gives it up.',
    );
  }
}

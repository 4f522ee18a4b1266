// One vault's stores for the length of one command: which have failed, and which have shown that they serve it.
import { Exit, PwmError } from '../../common/errors';
import { asRequestError, RequestError } from '../../net/failure';
import type { Store } from '../../stores/store';
import { NOTHING_UNKNOWN, VaultMoved, type Codec, type Marker } from '../merge/document';
import { Deliveries } from './deliveries';
import { Digests } from './digests';
import { NOT_SERVING, RemoteLog } from './remote-log';
import type { Setup } from './setup';
import { contentsOf, type Contents } from './write-plan';

/** What happened along the way without stopping the command. */
export interface Report {
  changed: boolean;
  /** Ids of the local files that were written, for a change made here or one received. */
  updated: Set<string>;
  missed: Map<string, RequestError>;
  damaged: { store: string; what: string; repaired: boolean }[];
  /** Some store had no file of this vault, and is to be filled. */
  foundEmpty?: boolean;
  /** Why a read could not bring the local copy up to date. */
  unsaved?: unknown;
}

const ANY_DOCUMENT: Codec<null> = {
  decode: () => ({ state: null, unknown: NOTHING_UNKNOWN }),
  encode: () => ({ pwm: {} }),
  merge: () => null,
  agree: () => true,
};

export class StoreSet {
  readonly report: Report = { changed: false, updated: new Set(), missed: new Map(), damaged: [] };
  readonly deliveries: Deliveries;
  readonly digests: Digests;
  private readonly indexes = new Map<Store, Promise<Contents<unknown>>>();
  private readonly doubts = new Map<Store, Promise<RequestError | undefined>>();

  constructor(readonly setup: Setup) {
    this.deliveries = new Deliveries(setup);
    this.digests = new Digests(setup);
  }

  miss(store: Store, cause: RequestError): void {
    if (!this.report.missed.has(store.name)) this.report.missed.set(store.name, cause);
  }

  /** For work that cannot do without any store. */
  requireEveryStore(hint: string): void {
    const [first] = this.report.missed;
    if (first) throw new PwmError(Exit.unreachable, `the ${first[0]} ${first[1].message}`, hint);
  }

  /** A change that has begun is carried through. */
  stopIfUnwanted(): void {
    if (!this.report.changed) this.setup.signal?.throwIfAborted();
  }

  /** Takes note of what a store's file says about the store. */
  consider<Found extends Contents<unknown>>(store: Store, contents: Found): Found {
    const isOurs =
      contents.kind === 'damaged' ? contents.misplaced : ['good', 'moved'].includes(contents.kind);
    if (isOurs) this.doubts.set(store, Promise.resolve(undefined));
    if (contents.kind === 'moved') this.meetMarker(store, contents.marker);
    return contents;
  }

  private meetMarker(store: Store, marker: Marker): void {
    if (this.setup.pastMarkers) return;
    if (store !== this.setup.local) this.setup.ledger.moved(marker);
    throw new VaultMoved(marker);
  }

  logOn(store: Store): RemoteLog {
    return new RemoteLog(
      this.setup,
      store,
      (contents) => this.consider(store, contents),
      async () => (await this.indexOn(store)).kind === 'good',
    );
  }

  expectIndex(store: Store, contents: Promise<Contents<unknown>>): void {
    this.indexes.set(store, contents);
  }

  /** Nothing is sent to a store before its index is seen: it may say that the vault has moved. */
  indexOn(store: Store): Promise<Contents<unknown>> {
    const known = this.indexes.get(store) ?? this.askForIndex(store);
    this.indexes.set(store, known);
    return known;
  }

  private async askForIndex(store: Store): Promise<Contents<unknown>> {
    const { key, indexId } = this.setup.keys;
    const reply = await store.get(indexId);
    if (reply.kind === 'failed') this.miss(store, reply.cause);
    return reply.kind === 'found' ? this.consider(store, contentsOf(key, ANY_DOCUMENT, reply.bytes)) : reply;
  }

  /**
   * Why the store's "absent" or "damaged" is not to be believed. A proxy in front of a dead server says as much of
   * every file, so a store must first hand over something that only this vault's key could have made.
   */
  doubtAbout(store: Store): Promise<RequestError | undefined> {
    const doubt = this.doubts.get(store) ?? this.challenge(store);
    this.doubts.set(store, doubt);
    return doubt;
  }

  private async challenge(store: Store): Promise<RequestError | undefined> {
    const index = await this.indexOn(store);
    if (index.kind === 'failed') return index.cause;
    if (index.kind === 'good' || index.kind === 'moved') return undefined;
    return this.attempt(store, async () => {
      const log = this.logOn(store);
      if (await log.exists()) return;
      if (!this.setup.onlyLooks) {
        await log.begin();
        this.report.foundEmpty = true;
      } else if ((await store.identifies?.()) === false) throw new RequestError(NOT_SERVING);
    });
  }

  /** Work on one store, whose failure is that store's alone. Returns the failure. */
  async attempt(store: Store, work: () => Promise<void>): Promise<RequestError | undefined> {
    try {
      await work();
      return undefined;
    } catch (error) {
      if (error instanceof PwmError) throw error;
      this.miss(store, asRequestError(error));
      return asRequestError(error);
    }
  }

  /** Ends a command. Its writes count as delivered once each store has given them back, and the log that tells of them. */
  async confirmDeliveries(): Promise<void> {
    if (this.setup.onlyLooks) return;
    const confirmOn = (store: Store): Promise<unknown> =>
      this.attempt(store, () =>
        this.deliveries.confirm(store, async (ids) => {
          const index = await this.indexOn(store);
          if (index.kind === 'failed') throw index.cause;
          await this.logOn(store).announce(ids);
        }),
      );
    await Promise.all(this.setup.remotes.map(confirmOn)).finally(() => this.setup.ledger.release?.());
  }
}

import { Exit, PwmError } from '../../common/errors';
import type { RequestError } from '../../net/failure';
import type { LocalStore, Reply, Store } from '../../stores/store';
import type { Keys } from '../crypto/keys';
import { NOTHING_UNKNOWN, VaultMoved, type Codec, type Marker } from '../merge/document';
import type { DocumentCache } from './document-cache';
import { contentsOf } from './write-plan';

/** What this machine remembers between commands. */
export interface Ledger {
  /** Called before the local write, so that a crash leaves the change counted as undelivered. */
  changing(id: string): void;
  delivered(store: string, id: string): void;
  moved(marker: Marker): void;
}

export interface Setup {
  keys: Keys;
  local: LocalStore;
  remotes: Store[];
  ledger: Ledger;
  now: () => number;
  /** Random hexadecimal digits. */
  randomId: () => string;
  /** Read what is left of a vault that moved, where any other command would stop. */
  pastMarkers?: boolean;
  cache?: DocumentCache;
  /** Fires when nobody wants the result any more. */
  signal?: AbortSignal;
}

/** What went wrong along the way without stopping the command. */
export interface Report {
  changed: boolean;
  missed: Map<string, RequestError>;
  damaged: { store: string; what: string; repaired: boolean }[];
  /** Why a read could not bring the local copy up to date. */
  unsaved?: unknown;
}

const ANY_DOCUMENT: Codec<null> = {
  decode: () => ({ state: null, unknown: NOTHING_UNKNOWN }),
  encode: () => ({ pwm: {} }),
  merge: () => null,
  agree: () => true,
};

/** One vault's stores, for the length of one command. */
export class StoreSet {
  readonly report: Report = { changed: false, missed: new Map(), damaged: [] };
  private readonly indexReplies = new Map<Store, Promise<Reply['kind']>>();

  constructor(readonly setup: Setup) {}

  miss(store: Store, cause: RequestError): void {
    if (!this.report.missed.has(store.name)) this.report.missed.set(store.name, cause);
  }

  /** For work that cannot do without any store. */
  requireEveryStore(hint: string): void {
    const [first] = this.report.missed;
    if (first) throw new PwmError(Exit.unreachable, `the ${first[0]} ${first[1].message}`, hint);
  }

  meetMarker(store: Store, marker: Marker): void {
    if (this.setup.pastMarkers) return;
    if (store !== this.setup.local) this.setup.ledger.moved(marker);
    throw new VaultMoved(marker);
  }

  noteIndexReply(store: Store, kind: Reply['kind']): void {
    this.indexReplies.set(store, Promise.resolve(kind));
  }

  /** Nothing is sent to a store before its index is seen: it may say that the vault has moved. */
  indexReplyOf(store: Store): Promise<Reply['kind']> {
    const known = this.indexReplies.get(store) ?? this.askForIndex(store);
    this.indexReplies.set(store, known);
    return known;
  }

  private async askForIndex(store: Store): Promise<Reply['kind']> {
    const { key, indexId } = this.setup.keys;
    const reply = await store.get(indexId);
    if (reply.kind === 'failed') this.miss(store, reply.cause);
    const contents = reply.kind === 'found' ? contentsOf(key, ANY_DOCUMENT, reply.bytes) : undefined;
    if (contents?.kind === 'moved') this.meetMarker(store, contents.marker);
    return reply.kind;
  }
}

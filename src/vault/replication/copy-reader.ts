// One store's copy of one document: fetched, opened, and believed only as far as the store has earned.
import { Exit, PwmError } from '../../common/errors';
import { asBuffer } from '../../common/text';
import { asRequestError } from '../../net/failure';
import type { Store } from '../../stores/store';
import type { Codec } from '../merge/document';
import type { Cached } from './document-cache';
import type { StoreSet } from './store-set';
import { contentsOf, type Contents, type Copy } from './write-plan';

export class CopyReader<State> {
  /** Stores usually hold the same bytes, which are then decrypted once. */
  private recent: Cached<State>[];

  constructor(
    private readonly stores: StoreSet,
    private readonly id: string,
    private readonly codec: Codec<State>,
  ) {
    const cached = stores.setup.cache?.get<State>(id);
    this.recent = cached ? [cached] : [];
  }

  async local(): Promise<Copy<State>> {
    const { local, cache } = this.stores.setup;
    const signature = cache && local.signatureOf?.(this.id);
    const unchanged = cache?.unchanged<State>(this.id, signature);
    const contents = unchanged ?? (await this.fetch(local));
    if (contents.kind === 'good' && !unchanged)
      cache?.set(this.id, { bytes: asBuffer(contents.sealed), contents, signature });
    const copy = await this.withStrays(local, contents);
    if (copy.kind !== 'failed') return copy;
    throw new PwmError(
      Exit.failure,
      `the local store ${copy.cause.message}`,
      'Check the folder that `pwm status` names.',
    );
  }

  async remote(store: Store): Promise<Copy<State>> {
    const { stores } = this;
    const isIndex = this.id === stores.setup.keys.indexId;
    // The web app's server writes in place, so a short file may be a write in progress.
    const fetching = this.fetch(store).then((first) =>
      first.kind === 'damaged' ? this.fetch(store) : first,
    );
    if (isIndex) stores.expectIndex(store, fetching);
    let contents = await fetching;
    if (contents.kind === 'absent' || contents.kind === 'damaged') {
      const doubt = await stores.doubtAbout(store);
      if (doubt) contents = { kind: 'failed', cause: doubt };
    } else if (contents.kind === 'failed' && contents.cause.traits.mayBeAbsent && !isIndex) {
      if (!(await stores.doubtAbout(store))) contents = { kind: 'absent', unproven: contents.cause };
    }
    const copy = await this.withStrays(store, contents);
    if (copy.kind === 'failed') stores.miss(store, copy.cause);
    return copy;
  }

  private async fetch(store: Store): Promise<Contents<State>> {
    const reply = await store.get(this.id);
    return reply.kind === 'found' ? this.open(store, asBuffer(reply.bytes)) : reply;
  }

  private open(store: Store, bytes: Buffer): Contents<State> {
    const { keys, remotes } = this.stores.setup;
    let contents = this.recent.find((known) => known.bytes.equals(bytes))?.contents;
    if (!contents) {
      contents = contentsOf(keys.key, this.codec, bytes);
      this.recent = [{ bytes, contents }, ...this.recent.slice(0, remotes.length)];
    }
    return this.stores.consider(store, contents);
  }

  /** A conflict copy that does not open as this document is someone else's, and is left alone. */
  private async withStrays(store: Store, contents: Contents<State>): Promise<Copy<State>> {
    if (contents.kind === 'failed' || !store.conflictCopies) return { ...contents, store };
    const found = await store.conflictCopies(this.id).catch(asRequestError);
    if (!Array.isArray(found)) return { kind: 'failed', cause: found, store };
    const strays = found.flatMap(({ bytes, discard }) => {
      const stray = this.open(store, asBuffer(bytes));
      return stray.kind === 'good' ? [{ ...stray, discard }] : [];
    });
    return { ...contents, store, strays };
  }
}

// Follows each change from "waiting for a store" through "sent" to "confirmed".
import { forEachAtOnce } from '../../common/concurrency';
import type { Store } from '../../stores/store';
import { shortId } from '../merge/change-log';
import { readBack, type Write } from './read-back';
import { updateProgress } from './remote-log';
import type { Setup } from './setup';

/** A file's MAC, which tells one version from another. */
function versionOf(file: Uint8Array | undefined): string {
  return Buffer.from(file?.subarray(-32) ?? []).toString('hex');
}

interface Sent {
  id: string;
  /** Of the local file that the store is as good as. */
  version: string;
  /** Absent if the store has shown the file. */
  write?: Write;
}

export class Deliveries {
  private readonly noted = new Map<Store, Set<string>>();
  private readonly sent = new Map<Store, Sent[]>();

  constructor(private readonly setup: Setup) {}

  /** Ids that the store is known to lack, and has not been sent in this command. */
  waitingFor(store: Store): Set<string> {
    const ids = this.noted.get(store) ?? new Set(this.setup.ledger.undelivered(store.name));
    this.noted.set(store, ids);
    return ids;
  }

  /** The file is about to be written, and every remote but these will lack it. */
  expect(id: string, current: Store[]): void {
    this.setup.ledger.changing(
      id,
      current.map(({ name }) => name),
    );
    for (const store of this.setup.remotes) if (!current.includes(store)) this.waitingFor(store).add(id);
  }

  /** The store holds all that `localFile` does: it has shown so, or has only said so in answer to a `write`. */
  noteCurrent(store: Store, id: string, localFile?: Uint8Array, write?: Write): void {
    if (!this.waitingFor(store).delete(id)) return;
    const sent = this.sent.get(store) ?? [];
    this.sent.set(store, sent);
    sent.push({ id, version: versionOf(localFile), write });
  }

  async confirm(store: Store, announce: (ids: string[]) => Promise<void>): Promise<void> {
    const sent = this.sent.get(store);
    this.sent.delete(store);
    if (!sent) return;
    const ids = sent.map(({ id }) => id);
    // Done first, so that on a slow line each short attempt gains something.
    const shown = sent.filter(({ write }) => !write);
    if (shown.length > 0)
      updateProgress(this.setup, store, ({ untold }) => ({
        untold: [...untold, ...shown.map(({ id }) => shortId(id))],
      }));
    await this.clearNotes(store, shown);
    const writes = new Map(sent.flatMap(({ id, write }) => (write ? [[id, write]] : [])));
    const [{ kept, failure }] = await Promise.all([readBack(store, writes), announce(ids)]);
    await this.clearNotes(
      store,
      sent.filter(({ id, write }) => write && kept.has(id)),
    );
    if (failure) throw failure;
  }

  private async clearNotes(store: Store, sent: Sent[]): Promise<void> {
    const { local, ledger } = this.setup;
    await forEachAtOnce(sent, async ({ id, version }) => {
      // Another command may have changed the file since, and the note is then about that change.
      const clearNote = async (): Promise<void> => {
        const reply = await local.get(id);
        if (reply.kind !== 'found' || [versionOf(reply.bytes), ''].includes(version))
          ledger.delivered(store.name, id);
      };
      // A note that cannot be cleared costs only a second look.
      await local.withLock(id, clearNote).catch(() => undefined);
    });
  }
}

// Follows each change from "waiting for a store" through "sent" to "confirmed".
import type { Store } from '../../stores/store';
import type { Setup } from './setup';

/** A file's MAC, which tells one version from another. */
function versionOf(file: Uint8Array | undefined): string {
  return Buffer.from(file?.subarray(-32) ?? []).toString('hex');
}

export class Deliveries {
  private readonly noted = new Map<Store, Set<string>>();
  /** By store and id: the version of the local file that the store is as good as. */
  private readonly sent = new Map<Store, Map<string, string>>();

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

  /** The store says that it holds all that `localFile` does. */
  noteCurrent(store: Store, id: string, localFile: Uint8Array | undefined): void {
    if (!this.waitingFor(store).delete(id)) return;
    this.sent.set(store, (this.sent.get(store) ?? new Map<string, string>()).set(id, versionOf(localFile)));
  }

  async confirm(store: Store, prove: (ids: string[]) => Promise<void>): Promise<void> {
    const { local, ledger } = this.setup;
    const sent = this.sent.get(store);
    this.sent.delete(store);
    if (!sent) return;
    await prove([...sent.keys()]);
    for (const [id, version] of sent) {
      // Another command may have changed the file since, and the note is then about that change.
      const clearNote = async (): Promise<void> => {
        const reply = await local.get(id);
        if (reply.kind !== 'found' || [versionOf(reply.bytes), ''].includes(version))
          ledger.delivered(store.name, id);
      };
      // A note that cannot be cleared costs only a second look.
      await local.withLock(id, clearNote).catch(() => undefined);
    }
  }
}

// Clients that follow the web app's rule: the copy with the highest lastUpdated is the truth.
import { decrypt, encrypt, idOf, KEYS } from './world';

class LatestWins {
  storage = new Map();

  constructor(now) {
    this.now = now;
  }

  async put(remotes, id, document) {
    document.lastUpdated = this.now();
    const file = encrypt(document);
    this.storage.set(id, file);
    await Promise.allSettled(remotes.map((store) => store.put(id, file)));
  }

  /** Writes back, restamped, even to a store that it could not read. */
  async get(remotes, id) {
    const replies = await Promise.all(remotes.map((store) => store.get(id)));
    const copies = [this.storage.get(id), ...replies.map((reply) => reply.bytes)]
      .map(decrypt)
      .filter(Boolean);
    const latest = copies.reduce(
      (best, copy) => (copy.lastUpdated > best.lastUpdated ? copy : best),
      copies[0],
    );
    if (latest && (copies.length < 3 || copies.some((copy) => copy.lastUpdated < latest.lastUpdated))) {
      await this.put(remotes, id, latest);
    }
    return latest;
  }
}

/** A browser with one tab, which keeps the index and the open entry in memory. */
export class Browser extends LatestWins {
  index = { version: 1, files: [] };

  async load(remotes) {
    this.index = (await this.get(remotes, KEYS.indexId)) ?? this.index;
    for (const { id } of this.index.files) if (!this.storage.has(id)) await this.get(remotes, id);
  }

  async open(remotes, name) {
    if (this.index.files.some((row) => row.name === name)) {
      this.entry = (await this.get(remotes, idOf(name))) ?? this.entry;
      return;
    }
    // Not in this tab's list, so it is made anew, whatever the stores hold. The row is the entry, snapshot and all.
    const entry = (this.entry = { id: idOf(name), name });
    await this.put(remotes, entry.id, entry);
    this.index.files = [...this.index.files.filter((row) => row.name !== name), entry].sort((a, b) =>
      a.name.localeCompare(b.name),
    );
    await this.put(remotes, KEYS.indexId, this.index);
  }

  async type(remotes, change) {
    const { entry } = this;
    if (!entry) return undefined;
    const replaced = entry.content;
    const content = (entry.content = change((replaced ?? '').replaceAll('\r\n', '\n')));
    await this.put(remotes, entry.id, entry);
    return { name: entry.name, content, replaced };
  }
}

/** What pwm would be without its merge. It has the same methods as the real one in machines.ts. */
export class NaiveMachine extends LatestWins {
  /** It has no history, so a write that its successor saw is not counted against it. */
  static forgetsWhatItReplaces = true;

  constructor(_world, now, names) {
    super(now);
    this.names = names;
  }

  async read(remotes, name) {
    return (await this.get(remotes, idOf(name)))?.content;
  }

  async set(remotes, name, change) {
    const replaced = await this.read(remotes, name);
    const content = change(replaced ?? '');
    await this.put(remotes, idOf(name), { id: idOf(name), name, content });
    return { name, content, replaced };
  }

  remove = (remotes, name) => this.set(remotes, name, () => undefined);

  async move(remotes, from, to) {
    const content = await this.read(remotes, from);
    return content === undefined
      ? []
      : [await this.set(remotes, to, () => content), await this.remove(remotes, from)];
  }

  async sync(remotes) {
    for (const name of this.names) await this.read(remotes, name);
  }

  restore = async () => {};
  resolve = async () => {};
  purge = async () => [];

  async kept(name) {
    return [decrypt(this.storage.get(idOf(name)))?.content];
  }
}

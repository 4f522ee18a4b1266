import { entryCodec } from '../../src/vault/merge/entry-document';
import * as operations from '../../src/vault/operations';
import { survey } from '../../src/vault/replication/survey';
import { Vault } from '../../src/vault/vault';
import { decrypt, encrypt, idOf, KEYS } from './world';

/** The real vault code. Each method is one run of pwm. */
export class PwmMachine {
  constructor(world, now) {
    this.local = world.localStore();
    this.local.files.set(KEYS.indexId, encrypt({ version: 1, files: [], lastUpdated: 1 }));
    const ledger = { changing() {}, delivered() {}, moved() {} };
    const randomId = () => `${world.random.below(2 ** 24)}-${world.random.below(2 ** 24)}`;
    this.vault = (remotes = []) =>
      new Vault({ keys: KEYS, local: this.local, remotes, ledger, now, randomId });
  }

  read = async (remotes, name) => (await this.vault(remotes).get(name)).content;
  remove = (remotes, name) => operations.remove(this.vault(remotes), name);
  restore = (remotes, name) => operations.restore(this.vault(remotes), name);
  sync = async (remotes) => void (await survey(this.vault(remotes)));

  async set(remotes, name, change) {
    let content;
    await operations.set(this.vault(remotes), name, (shown) => (content = change(shown)));
    return { name, content };
  }

  async move(remotes, from, to) {
    await operations.move(this.vault(remotes), from, to, true);
  }

  async resolve(remotes, name) {
    const vault = this.vault(remotes);
    const entry = await vault.get(name);
    if (entry.conflicts.length > 0) await operations.resolve(vault, entry, entry.conflicts[0].content);
  }

  /** The ids that must never come back. */
  async purge(remotes, name, deleting) {
    await operations.purge(this.vault(remotes), name, deleting);
    return Object.keys(this.history(name).forgotten);
  }

  history(name) {
    const document = decrypt(this.local.files.get(idOf(name)));
    return document && entryCodec(idOf(name), name).decode(document).state;
  }

  async kept(name) {
    return this.history(name)?.revisions.map(({ content }) => content) ?? [];
  }
}

// Stores in memory, behind a network that fails, tears and reorders by a seeded generator.
import { createCipheriv, createDecipheriv, createHash, createHmac, randomBytes } from 'node:crypto';
import { RequestError } from '../../src/net/failure';

export const KEYS = { key: Buffer.alloc(32, 7), indexId: 'ab'.repeat(32) };
export const idOf = (name) => createHash('sha256').update(`${KEYS.indexId}/${name}`).digest('hex');

const u32 = (value) => Buffer.from(Uint32Array.of(value).buffer);
const macOf = (iv, ciphertext) => createHmac('sha256', KEYS.key).update(iv).update(ciphertext).digest();

export function encrypt(document) {
  const iv = randomBytes(16);
  const cipher = createCipheriv('aes-256-cbc', KEYS.key, iv);
  const ciphertext = Buffer.concat([cipher.update(JSON.stringify(document)), cipher.final()]);
  return Buffer.concat([
    u32(2),
    u32(16),
    iv,
    u32(ciphertext.length),
    ciphertext,
    u32(32),
    macOf(iv, ciphertext),
  ]);
}

export function decrypt(file) {
  if (!file || file.length < 80) return undefined;
  const [iv, ciphertext] = [file.subarray(8, 24), file.subarray(28, -36)];
  if (!macOf(iv, ciphertext).equals(file.subarray(-32))) return undefined;
  const decipher = createDecipheriv('aes-256-cbc', KEYS.key, iv);
  return JSON.parse(Buffer.concat([decipher.update(ciphertext), decipher.final()]).toString());
}

export class World {
  time = 1_800_000_000_000;
  writes = 0;
  isHealed = false;
  remotes = { server: new Map(), bucket: new Map() };
  /** Writes that a store has acknowledged, and will apply later. */
  delayed = [];

  constructor(random) {
    this.random = random;
  }

  /** Lets other operations that are under way get ahead. */
  async pause() {
    for (let turns = this.isHealed ? 0 : this.random.below(12); turns > 0; turns--) await undefined;
  }

  applyDelayed(odds) {
    this.delayed = this.delayed.filter((apply) => !this.random.chance(odds) || void apply());
  }

  /** The remotes as one operation finds them. `outages` holds `read`, `write`, both or nothing, by store. */
  connect(outages = {}, onRead = () => {}) {
    return Object.entries(this.remotes).map(([name, files]) => {
      const fails = (action) =>
        !this.isHealed && (outages[name]?.includes(action) || this.random.chance(0.03));
      const get = async (id) => {
        await this.pause();
        if (fails('read')) return { kind: 'failed', cause: new RequestError('is down') };
        if (files.has(id)) onRead(files.get(id));
        return files.has(id) ? { kind: 'found', bytes: files.get(id) } : { kind: 'absent' };
      };
      const put = async (id, file) => {
        await this.pause();
        if (fails('write')) throw new RequestError('is down');
        this.writes++;
        const luck = this.isHealed ? 99 : this.random.below(100);
        if (luck < 8) return void this.delayed.push(() => files.set(id, file));
        files.set(id, luck < 13 ? file.subarray(0, this.random.below(file.length)) : file);
        if (luck < 17) throw new RequestError('broke off');
      };
      return { name, get, put };
    });
  }

  localStore() {
    const files = new Map();
    let queue = Promise.resolve();
    return {
      name: 'local store',
      files,
      get: async (id) => (files.has(id) ? { kind: 'found', bytes: files.get(id) } : { kind: 'absent' }),
      put: async (id, file) => (await this.pause(), this.writes++, void files.set(id, file)),
      list: () => [...files.keys()],
      withLock(_, work) {
        const result = queue.then(work);
        queue = result.catch(() => {});
        return result;
      },
      setAside: async () => {},
      dropLeftovers() {},
    };
  }
}

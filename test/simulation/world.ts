// Stores in memory, behind a network that fails, tears and reorders by a seeded generator.
import { RequestError } from '../../src/net/failure';
import { emptyIndex, KEYS, peek } from './files';
import { Model, numbersOf } from './model';

const DOWN = new RequestError('is down');
const BROKE_OFF = new RequestError('broke off');

const replyFrom = (files, id) =>
  files.has(id) ? { kind: 'found', bytes: files.get(id) } : { kind: 'absent' };

export class World {
  time = 1_800_000_000_000;
  writes = 0;
  isHealed = false;
  remotes = { server: new Map(), bucket: new Map() };
  /** Writes that a store has acknowledged, and will apply later. */
  delayed = [];

  /** `log` gets the lines of a trace. */
  constructor(random, log) {
    this.random = random;
    this.log = log;
    this.model = new Model(log);
    for (const files of Object.values(this.remotes)) files.set(KEYS.indexId, emptyIndex());
  }

  /** Lets other operations that are under way get ahead. */
  async pause() {
    for (let turns = this.isHealed ? 0 : this.random.below(12); turns > 0; turns--) await undefined;
  }

  applyDelayed(odds) {
    this.delayed = this.delayed.filter((apply) => !this.random.chance(odds) || void apply());
  }

  /** The remotes as one operation finds them. `outages` holds `read`, `write`, both or nothing, by store. */
  connect(who, outages = {}) {
    return Object.entries(this.remotes).map(([name, files]) => {
      const fails = (action) =>
        !this.isHealed && (outages[name]?.includes(action) || this.random.chance(0.03));
      const get = async (id) => {
        if (!this.isHealed) await this.pause();
        return fails('read') ? { kind: 'failed', cause: DOWN } : replyFrom(files, id);
      };
      const put = async (id, file) => {
        if (!this.isHealed) await this.pause();
        if (fails('write')) throw DOWN;
        this.writes++;
        const luck = this.isHealed ? 99 : this.random.below(100);
        const apply = () => {
          const isTorn = luck >= 8 && luck < 13;
          files.set(id, isTorn ? file.subarray(0, this.random.below(file.length)) : file);
          this.log?.(
            `    ${who} > ${name}${luck < 8 ? ', late' : ''}${isTorn ? ', torn' : ''}: ${this.describe(file)}`,
          );
        };
        if (luck < 8) return void this.delayed.push(apply);
        apply();
        if (luck < 17) throw BROKE_OFF;
      };
      return { name, get, put };
    });
  }

  describe(file) {
    const { name, content, files } = peek(file);
    if (files) return `the index of ${files.map((row) => row.name).join(', ') || 'nothing'}`;
    const writes = numbersOf(this.model.among(this.model.labelOf(file).known));
    return `${name} ${JSON.stringify(content) ?? 'without content'} ${writes}`;
  }

  localStore() {
    const files = new Map();
    let queue = Promise.resolve();
    return {
      name: 'local store',
      files,
      get: async (id) => replyFrom(files, id),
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

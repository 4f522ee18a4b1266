/** Follows one command of one machine through the stores that it uses. */
export class Witness {
  /** By file id. */
  #known = new Map();
  /** What counts as acknowledged if the command succeeds: its own writes, and the tabs' writes that it read. */
  #owed = [];
  /** Set once the command only compares bytes with what it sent, and opens no more entries. */
  isConfirming = false;

  constructor(model, who) {
    this.model = model;
    this.who = who;
  }

  knownOf(id) {
    return this.#known.get(id) ?? 0n;
  }

  learn(id, writes) {
    this.#known.set(id, this.knownOf(id) | writes);
  }

  watch(store) {
    const read = (id, reply) => {
      const label = !this.isConfirming && reply.kind === 'found' && this.model.labelOf(reply.bytes);
      if (!label) return reply;
      const { known, typed, stampedAt } = label;
      this.learn(id, known);
      if (typed) this.#owed.push(typed);
      if (typed?.isBare) typed.bareTimes.add(stampedAt);
      return reply;
    };
    return {
      ...store,
      get: (id) => store.get(id).then((reply) => read(id, reply)),
      conflictCopies:
        store.conflictCopies &&
        (async (id) => {
          const copies = await store.conflictCopies(id);
          for (const { bytes } of copies) read(id, { kind: 'found', bytes });
          return copies;
        }),
      put: (id, file) => {
        this.model.label(file, { known: this.knownOf(id) });
        this.model.reached |= this.knownOf(id);
        return store.put(id, file);
      },
    };
  }

  record(id, details) {
    const write = this.model.record({ who: this.who, known: this.knownOf(id), ...details });
    this.learn(id, write.bit | write.past);
    this.#owed.push(write);
    return write;
  }

  acknowledge() {
    for (const write of this.#owed) {
      write.isAcknowledged = true;
      this.model.reached |= write.bit | write.past;
    }
  }
}

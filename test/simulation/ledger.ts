/** What a machine remembers between commands, in memory. `stores` are the names of its remotes. */
export function ledgerFor(stores) {
  const waiting = new Map(stores.map((store) => [store, new Set()]));
  const notes = new Map(stores.map((store) => [store, {}]));
  return {
    changing(id, exceptOn = []) {
      for (const [store, ids] of waiting) if (!exceptOn.includes(store)) ids.add(id);
    },
    delivered: (store, id) => void waiting.get(store).delete(id),
    undelivered: (store) => [...waiting.get(store)],
    moved() {},
    recall: (store, topic) => notes.get(store)[topic] ?? {},
    keep: (store, topic, note) => void (notes.get(store)[topic] = note),
  };
}

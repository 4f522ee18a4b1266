// What a schedule does, and with which stores down. It depends on the seed alone, so every kind of machine gets the same.
import { seededRandom } from '../support/seeded';

export const HOUR = 3_600_000;
/** Only the last is ever purged, and it is left out of moves, so the others must keep everything. */
export const NAMES = ['mail', 'bank', 'purged'];
/** How many previous revisions the manual says that an entry keeps. */
export const RETAINED = 20;

const BY_MACHINE = {
  set: 11,
  edit: 1,
  read: 3,
  list: 1,
  sync: 3,
  remove: 2,
  move: 2,
  restore: 1,
  resolve: 1,
  purge: 1,
};
const BY_TAB = { load: 2, open: 5, type: 6 };
const ACTIONS = Object.entries({ ...BY_MACHINE, ...BY_TAB }).flatMap(([action, weight]) =>
  Array(weight).fill(action),
);
const OUTAGES = [[], [], [], [], ['read', 'write'], ['read', 'write'], ['read'], ['write']];

/** Each change writes a line that no other does: in place of one, as a new field, or in a whole new text. */
function changeOf(kind, token) {
  return (shown) => {
    if (kind === 3 || shown === '')
      return [token, 'user: ada', `note: ${token}`].join(kind === 0 ? '\r\n' : '\n');
    if (kind === 4) return `${shown}\n${token}: new`;
    return shown.split('\n').toSpliced(kind, 1, token).join('\n');
  };
}

export function planFor(seed) {
  const { below, pick, chance } = seededRandom(seed);
  const clocks = (amount) => Array.from({ length: amount }, () => below(12 * HOUR) - 6 * HOUR);
  const [machineClocks, tabClocks] = [clocks(3 + below(2)), clocks(2)];
  const step = (action = pick(ACTIONS)) => {
    const name = action === 'purge' ? 'purged' : pick(action === 'move' ? NAMES.slice(0, 2) : NAMES);
    return {
      action,
      who: action in BY_TAB ? `tab ${below(tabClocks.length)}` : `machine ${below(machineClocks.length)}`,
      name,
      to: action === 'move' ? NAMES[1 - NAMES.indexOf(name)] : undefined,
      deleting: action === 'purge' && chance(0.25),
      kind: below(5),
      outages: { server: pick(OUTAGES), bucket: pick(OUTAGES) },
      overlapsNext: chance(0.3),
    };
  };
  const steps = Array.from({ length: 12 + below(16) }, () => step());
  // Now and then, enough writes to one entry for its history to be trimmed.
  if (chance(0.03)) steps.splice(below(steps.length), 0, ...Array(RETAINED + 4).fill(step('set')));
  return {
    machineClocks,
    tabClocks,
    steps: steps.map((one, number) => ({ ...one, names: NAMES, change: changeOf(one.kind, `w${number}`) })),
  };
}

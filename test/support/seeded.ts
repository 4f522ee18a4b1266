import fc from 'fast-check';

export const IS_LONG_RUN = process.env.PWM_TEST_LONG === '1';

/** Checks a property with a fixed seed: `runs` times in CI, and a hundred times as often in a long run. */
export function check(property, runs = 200) {
  return fc.assert(property, {
    seed: Number(process.env.PWM_TEST_SEED ?? 1),
    numRuns: runs * (IS_LONG_RUN ? 100 : 1),
  });
}

/** A small linear congruential generator, for schedules that must repeat exactly. */
export function seededRandom(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) >>> 0;
  const fraction = () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return (Math.imul(state ^ (state >>> 15), 0x2c1b3c6d) >>> 0) / 2 ** 32;
  };
  const below = (limit) => Math.floor(fraction() * limit);
  return { below, chance: (odds) => fraction() < odds, pick: (items) => items[below(items.length)] };
}

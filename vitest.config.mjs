import { defineConfig } from 'vitest/config';

const SLOW = 'test/**/*.slow.test.ts';
const ALL = 'test/**/*.test.ts';

// `npm test` leaves out the slow suites, and `npm run test:slow` runs only them. Naming a slow file runs it too.
const wantsSlow = (mode) =>
  mode === 'slow' || mode === 'long' || process.argv.some((word) => word.includes('.slow'));

export default defineConfig(({ mode }) => ({
  test: {
    include: [mode === 'slow' ? SLOW : ALL],
    exclude: wantsSlow(mode) ? [] : [SLOW],
    // `npm run simulate` and `npm run fuzz` run the same tests many more times.
    env: { PWM_TEST_LONG: mode === 'long' ? '1' : '' },
    testTimeout: mode === 'long' ? 0 : 180_000,
    hookTimeout: 180_000,
    maxWorkers: '100%',
  },
}));

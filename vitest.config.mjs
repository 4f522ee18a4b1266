import { defineConfig } from 'vitest/config';

export default defineConfig(({ mode }) => ({
  test: {
    include: ['test/**/*.test.ts'],
    // `npm run simulate` and `npm run fuzz` run the same tests many more times.
    env: { PWM_TEST_LONG: mode === 'long' ? '1' : '' },
    testTimeout: mode === 'long' ? 0 : 180_000,
    hookTimeout: 180_000,
    maxWorkers: '100%',
  },
}));

import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const SLOW = 'test/**/*.slow.test.ts';
/** These start no command that an agent could run, or are about the agent itself. */
const SAME_WITHOUT_AGENT = [
  'test/{agent,content,fuzz,server,simulation,stores,vault}/**',
  'test/cli/completion*',
];

// `npm test` leaves out the slow suites, and `npm run test:slow` runs only them. Naming a slow file runs it too.
const wantsSlow = (mode) =>
  mode === 'slow' || mode === 'long' || process.argv.some((word) => word.includes('.slow'));

export default defineConfig(({ mode }) => ({
  test: {
    include: [mode === 'slow' ? SLOW : 'test/**/*.test.ts'],
    exclude: [...(wantsSlow(mode) ? [] : [SLOW]), ...(mode === 'no-agent' ? SAME_WITHOUT_AGENT : [])],
    env: {
      // `npm run simulate` and `npm run fuzz` run the same tests many more times.
      PWM_TEST_LONG: mode === 'long' ? '1' : '',
      PWM_TEST_NO_AGENT: mode === 'no-agent' ? '1' : '',
    },
    // The other modes start pwm with nothing preloaded, and so derive every key anew.
    globalSetup: mode === 'test' ? ['test/support/known-keys.ts'] : [],
    testTimeout: mode === 'long' ? 0 : 180_000,
    hookTimeout: 180_000,
    // Tests also wait, for timeouts and for the disk.
    maxWorkers: availableParallelism() + 1,
    // A worker loads the S3 packages and derives the key once, and not for each file.
    isolate: false,
  },
}));

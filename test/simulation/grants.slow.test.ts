import { expect, test } from 'vitest';
import { IS_LONG_RUN } from '../support/seeded';
import { simulateGrants } from './grant-schedule';

test('a grant holds only what it covers, follows the vault, and stays revoked', async () => {
  const { violations, ...seen } = await simulateGrants(
    Number(process.env.PWM_TEST_SEED ?? 0),
    IS_LONG_RUN ? 2000 : 100,
  );
  expect(violations).toEqual([]);
  for (const [what, times] of Object.entries(seen)) expect(times, what).toBeGreaterThan(20);
});

import { existsSync, mkdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { withLock } from '../../src/common/lock';
import { scratch } from '../support/machine';

test.each([-60, 60])("another host's live lock holds although its clock is %i s off", async (offset) => {
  const state = scratch();
  const claim = join(state, 'locks', 'name.0f0f.1-x');
  mkdirSync(join(state, 'locks'));
  writeFileSync(claim, '');
  utimesSync(claim, Date.now() / 1000 + offset, Date.now() / 1000 + offset);
  const taken = withLock(state, 'name', async () => 'taken');
  expect([await Promise.race([taken, sleep(100, 'waiting')]), existsSync(claim)]).toEqual(['waiting', true]);
  rmSync(claim);
  expect(await taken).toBe('taken');
});

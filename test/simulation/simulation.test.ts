import assert from 'node:assert/strict';
import { expect, test } from 'vitest';
import { viewOf } from '../../src/vault/merge/view';
import { IS_LONG_RUN } from '../support/seeded';
import { NaiveMachine } from './latest-wins';
import { PwmMachine } from './machines';
import { runSchedule } from './schedule';
import { decrypt, idOf, KEYS } from './world';

const FIRST = Number(process.env.PWM_TEST_SEED ?? 0);
const SCHEDULES = Number(process.env.PWM_TEST_SCHEDULES ?? (IS_LONG_RUN ? 100_000 : 400));

function checkAgreement({ machines, world, names, purgedIds, furtherWrites, lost }) {
  assert.equal(lost, 0, 'an acknowledged write was lost');
  assert.equal(furtherWrites, 0, 'a further sync wrote something');
  const shown = (history) => history && viewOf(history).content;
  const live = names.filter((name) => shown(machines[0].history(name)) !== undefined).sort();
  for (const files of [...Object.values(world.remotes), ...machines.map(({ local }) => local.files)]) {
    const rows = decrypt(files.get(KEYS.indexId)).files.map(({ name }) => name);
    assert.deepEqual(
      rows.filter((name) => machines[0].history(name)),
      live,
      'the web app lists other names',
    );
    for (const name of names) {
      const [history, file] = [machines[0].history(name), decrypt(files.get(idOf(name)))];
      // Tabs alone can lose an entry's row or tear its only file before any machine has heard of it.
      if (!history) assert(!file || !rows.includes(name), 'a listed entry reached no machine');
      else assert.equal(file.content ?? '', shown(history) ?? '', 'the web app shows other content');
    }
  }
  for (const name of names) {
    const ids = machines.map((machine) => machine.history(name)?.revisions.map(({ id }) => id));
    for (const other of ids) assert.deepEqual(other, ids[0], 'two machines have different histories');
    assert(name !== 'purged' || !ids[0]?.some((id) => purgedIds.includes(id)), 'a purged revision came back');
  }
}

async function runAll(Machine, inspect = () => {}) {
  const total = { schedules: SCHEDULES, acknowledged: 0, lost: 0, schedulesWithLoss: 0 };
  for (let seed = FIRST; seed < FIRST + SCHEDULES; seed++) {
    try {
      const result = await runSchedule(seed, Machine);
      inspect(result);
      total.acknowledged += result.acknowledged;
      total.lost += result.lost;
      total.schedulesWithLoss += Number(result.lost > 0);
    } catch (cause) {
      throw new Error(`schedule ${seed}: ${cause.message}`, { cause });
    }
    if (seed % 100 === 0) await new Promise((resume) => setImmediate(resume));
  }
  console.log(Machine.name, JSON.stringify(total));
  return total;
}

test('no acknowledged write is lost, and all stores and machines agree after healing', async () => {
  const { acknowledged, lost } = await runAll(PwmMachine, checkAgreement);
  expect(acknowledged).toBeGreaterThan(SCHEDULES);
  expect(lost).toBe(0);
});

test('the same schedules lose writes under "latest wins"', async () => {
  expect((await runAll(NaiveMachine)).lost).toBeGreaterThan(0);
});

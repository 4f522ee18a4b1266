import { expect, test } from 'vitest';
import { vault } from '../support/machine';
import { oldVault } from '../support/old-release';
import { startServer } from '../support/servers';

test("0.1.0 keeps the machines' names, reads a moved folder, and its own moves are watched too", async () => {
  const server = await startServer();
  const pwm = await vault(server);
  pwm.configure({ 'device-name': 'laptop' });
  await pwm.set('work/bank', 'one');
  await pwm.ok(['mv', 'work/', 'job/']);
  const old = await oldVault(server);
  expect([await old.names(), await old.get('job/bank')]).toEqual([['job/bank'], 'one']);
  await old.set('job/bank', 'two');
  await pwm.ok(['sync']);
  await pwm.set('job/bank', 'three', '--offline');
  await old.ok(['mv', 'job/bank', 'bank']);
  for (const machine of [pwm, old]) await machine.ok(['sync']);

  const devices = server.web.read('bank').pwm.revisions.map(({ device }) => device);
  expect(devices).toEqual(['laptop', 'laptop', undefined, undefined]);
  expect(await pwm.json(['conflicts'])).toMatchObject([{ name: 'bank', movedFrom: 'job/bank' }]);
  await pwm.ok(['resolve', 'job/bank']);
  expect([await old.names(), await old.get('bank'), await old.json(['conflicts'])]).toEqual([
    ['bank'],
    'three',
    [],
  ]);
  expect(await old.pastContents('bank')).toEqual(expect.arrayContaining(['one', 'two']));
});

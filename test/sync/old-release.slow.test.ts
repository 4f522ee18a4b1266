import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { agentVault, eventually, lockedVault, PASSPHRASE, scratchFile } from '../support/machine';
import { oldMachine, oldVault } from '../support/old-release';
import { changeLogId } from '../support/remotes';
import { startBucket, startServer } from '../support/servers';

const NEW = `${PASSPHRASE} more`;
const PASSWD = () => ['passwd', '--new-passphrase-file', scratchFile(NEW)];
const AS_NEW = { env: { PWM_PASSPHRASE: NEW } };

test('0.1.0 and this release merge, purge and recover on the same stores, and come to rest', async () => {
  const stores = [await startServer(), await startBucket()];
  const current = await agentVault(...stores);
  await current.set('bank', 'first\nuser: a\n');
  const old = await (await oldVault(...stores)).unlock();
  await old.set('bank', 'second', '--field', 'password', '--offline');
  await current.set('bank', 'b', '--field', 'user');
  await old.ok(['sync']);
  await old.set('from old', 'x');
  current.configure({ 'sync-interval': '50ms' });
  await eventually(
    () => current.web.read('from old') && current.web.read('bank').content === 'second\nuser: b\n',
  );
  current.configure({ 'sync-interval': '1h' });
  await current.settle();

  await current.ok(['history', '--purge', 'bank']);
  for (const pwm of [old, current, old]) await pwm.ok(['sync']);
  for (const pwm of [old, current]) {
    expect(await pwm.pastContents('bank')).toEqual(['second\nuser: b\n']);
    expect(await pwm.ok(['verify'])).toMatch(/2 entries on 3 stores: 0 problems/);
  }
  const recovered = await oldMachine().run(['recover', '--from', stores[0].dir, '--stdout']);
  expect([recovered.code, JSON.parse(recovered.stdout).entries.length]).toEqual([0, 2]);
});

test('this release delivers what 0.1.0 left waiting in the same home', async () => {
  const server = await startServer();
  const old = await oldVault(server);
  await old.set('bank', 'waiting', '--offline');
  const upgraded = await lockedVault();
  await upgraded.fails(3, ['get', 'unknown'], { env: { PWM_HOME: old.home } });
  expect([server.web.names(), server.web.read('bank').content]).toEqual([['bank'], 'waiting']);
});

test.each(['this release', '0.1.0'])(
  'a change of passphrase by %s is followed by the other',
  async (leader) => {
    const server = await startServer();
    const current = await lockedVault(server);
    await current.set('bank', 'x');
    const old = await oldVault(server);
    const [first, second] = leader === '0.1.0' ? [old, current] : [current, old];
    await second.set('unsynced', 'y', '--offline');
    await first.ok(PASSWD());
    await second.fails(4, ['get', 'bank']);
    await second.ok(PASSWD());
    expect(await first.ok(['list'], AS_NEW)).toBe('bank\nunsynced\n');
    const log = server.web.decrypt(readFileSync(join(server.dir, changeLogId(server))));
    expect(log.pwm).toEqual({ v: 1, moved: { stretched: false } });
  },
);

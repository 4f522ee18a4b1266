import { expect, test } from 'vitest';
import { machine, PASSPHRASE, scratchFile, snapshot, vault } from '../support/machine';
import { oldVault } from '../support/old-release';
import { startServer } from '../support/servers';
import { webFolder } from '../support/web-format';

const BINARY = Buffer.of(0xff, 0xfe, 0, 1);

test('0.1.0 loses no hidden entry, and the two releases come to rest', async () => {
  const server = await startServer();
  const old = await (await oldVault(server)).unlock();
  await old.set('from old', BINARY);
  const pwm = await vault(server);
  async function expectRest(inPage, hidden) {
    for (const side of [old, pwm, old]) await side.ok(['sync']);
    const before = snapshot(server.dir);
    for (const side of [pwm, old]) {
      for (const command of ['sync', 'verify']) await side.ok([command]);
      expect(await side.names()).toEqual([...inPage, ...hidden].sort());
      for (const name of hidden) expect((await side.run(['get', name])).bytes).toEqual(BINARY);
    }
    expect(snapshot(server.dir)).toEqual(before);
    expect(server.web.names()).toEqual(inPage);
  }
  await pwm.set('from new', BINARY);
  await expectRest([], ['from new', 'from old']);

  await old.set('login', 'text');
  expect(server.web.names()).toEqual(['from new', 'from old', 'login']);
  await old.set('from old', 'text now');
  await pwm.ok(['list']);
  expect(server.web.names()).toEqual(['from old', 'login']);
  await expectRest(['from old', 'login'], ['from new']);

  await old.ok(['mv', 'from new', 'moved']);
  await pwm.set('made anew', BINARY);
  server.web.create('made anew', 'typed in the page');
  await expectRest(['from old', 'login', 'made anew'], ['moved']);
  expect(await old.pastContents('made anew')).toHaveLength(2);

  const anew = `${PASSPHRASE} anew`;
  await old.ok(['passwd', '--new-passphrase-file', scratchFile(anew)], {
    env: { PWM_PASSPHRASE: PASSPHRASE },
  });
  expect(webFolder(server.dir, anew).names()).toContain('moved');
});

test('an existing vault migrates at its next sync, and is sound before it', async () => {
  const server = await startServer();
  const old = await oldVault(server);
  await old.set('file', BINARY);
  const pwm = machine(PASSPHRASE, { PWM_HOME: old.home });
  await pwm.ok(['verify']);
  await pwm.ok(['sync']);
  expect([server.web.names(), await pwm.names()]).toEqual([[], ['file']]);
});

test('a write to a vault of far too many entries warns by their number', async () => {
  const pwm = await vault();
  const files = Array.from({ length: 13_000 }, (_, number) => ({ id: `${number}`, name: `${number}` }));
  pwm.web.save(null, { files });
  expect((await pwm.run(['set', 'one more'], { input: 'x' })).stderr).toMatch(/13001 entries do not fit/);
});

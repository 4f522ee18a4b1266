import { expect, onTestFinished, test } from 'vitest';
import { lockedVault, PASSPHRASE, snapshot, vault } from '../support/machine';
import { inTerminal } from '../support/terminal';

test('a mistyped passphrase is asked for three times in all, and the agent is offered once', async () => {
  const pwm = await lockedVault();
  onTestFinished(() => pwm.run(['lock']));
  const terminal = inTerminal(
    pwm,
    'pwm list; echo "exit $?"; pwm list && pwm list && pwm lock && pwm list && pwm lock',
  );
  for (const question of [
    /\? Passphrase/,
    /\? Passphrase was wrong.*2 of 3/,
    /\? Passphrase was wrong.*3 of 3/,
  ])
    await terminal.answer(question, 'slip');
  await terminal.answer(/wrong passphrase[^]*exit 4[^]*\? Passphrase/, 'slip');
  await terminal.answer(/\? Passphrase was wrong.*2 of 3/, PASSPHRASE);
  await terminal.answer(/stay unlocked/, 'y');
  await terminal.answer(/Locked[^]*\? Passphrase/, PASSPHRASE);
  await terminal.waitFor(/Locked/);
  expect(await pwm.fails(4, ['list'], { env: { PWM_PASSPHRASE: '' } })).toContain('pwm unlock');
});

test('an offer of the agent that was declined is not made again', async () => {
  const terminal = inTerminal(await lockedVault(), 'pwm list; echo next; pwm list; pwm lock');
  await terminal.answer(/\? Passphrase/, PASSPHRASE);
  await terminal.answer(/stay unlocked/, '');
  await terminal.answer(/next[^]*\? Passphrase/, PASSPHRASE);
  await terminal.waitFor(/was not unlocked/);
});

test('passwd too asks again for a mistyped passphrase', async () => {
  const terminal = inTerminal(await lockedVault(), 'pwm passwd');
  await terminal.answer(/\? Current passphrase/, 'slip');
  await terminal.answer(/\? Passphrase was wrong/, PASSPHRASE);
  await terminal.waitFor(/choose your own/);
});

test('a purge, an emptied file and an insert over an entry ask first, and no is the default', async () => {
  const pwm = await vault();
  for (const content of ['one', 'two\nuser: ada']) await pwm.set('a', content);
  const before = snapshot(pwm.data);
  const commands = 'pwm history --purge a; pwm rm --purge a; pwm edit a; pwm insert a; pwm generate a';
  const terminal = inTerminal(pwm, `${commands}; echo declined; read; pwm edit a; pwm rm --purge a`, {
    EDITOR: 'truncate -s0',
  });
  for (const question of [
    /\? Purge the old contents of "a"/,
    /\? Purge "a"/,
    /\? The file is empty/,
    /Replace its password/,
    /Replace its password/,
  ]) {
    await terminal.answer(question, '');
    await terminal.waitFor(/nothing was changed/);
  }
  await terminal.waitFor(/declined/);
  expect(snapshot(pwm.data)).toEqual(before);
  terminal.type('\r');
  await terminal.answer(/\? The file is empty/, 'y');
  await terminal.answer(/Updated "a"[^]*\? Purge "a"/, 'y');
  await terminal.waitFor(/Purged "a"/);
  expect(JSON.stringify(pwm.web.read('a'))).not.toMatch(/"one"|ada/);
});

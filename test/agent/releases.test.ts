// After an upgrade, or a step back, the other release's agent is still running.
import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { socketOf } from '../support/agent';
import { agentVault, lockedVault, PASSPHRASE } from '../support/machine';
import { oldMachine } from '../support/old-release';

const oldReleaseIn = (pwm) => oldMachine(PASSPHRASE, { PWM_HOME: pwm.home, PWM_PASSPHRASE: undefined });

test('the agent of 0.1.0 is noticed, still gives the key, and can be locked', async () => {
  const pwm = await lockedVault();
  const old = await oldReleaseIn(pwm).startAgent();
  delete pwm.env.PWM_PASSPHRASE;
  expect(await pwm.run(['set', 'a'], { input: 'b' })).toMatchObject({
    code: 0,
    stderr: 'pwm: the agent is from another version of pwm\n`pwm unlock` replaces it.\n',
  });
  expect(await old.pastContents('a')).toEqual(['b']);
  await pwm.ok(['lock']);
  expect(await old.agent.ended).toEqual({ code: 0, signal: null });
});

test('`unlock` replaces the agent of 0.1.0, with no passphrase asked', async () => {
  const pwm = await lockedVault();
  const old = await oldReleaseIn(pwm).startAgent();
  delete pwm.env.PWM_PASSPHRASE;
  await pwm.runUnlock();
  expect(await old.agent.ended).toEqual({ code: 0, signal: null });
  expect(await pwm.run(['list'])).toMatchObject({ code: 0, stderr: '' });
});

test("0.1.0 works with this release's agent, and can lock it", async () => {
  const pwm = await agentVault();
  const old = oldReleaseIn(pwm);
  await pwm.set('a', 'new release');
  expect(await pwm.get('a')).toBe('new release');
  expect(await old.run(['set', 'a'], { input: 'old release' })).toMatchObject({ code: 0, stderr: '' });
  expect(await pwm.get('a')).toBe('old release');
  await old.ok(['lock']);
  expect(await pwm.agent.ended).toEqual({ code: 0, signal: null });
  expect(existsSync(socketOf(pwm))).toBe(false);
});

// A stopped agent can only be told from a slow one by waiting.
import { expect, test } from 'vitest';
import { relayedVault } from '../support/relayed';
import { behindProxy, hold, startServer } from '../support/servers';

test('a write that a stopped agent never took is not made when it wakes up', async () => {
  const pwm = await relayedVault();
  await pwm.set('a', 'old');
  pwm.agent.signal('SIGSTOP');
  expect(await pwm.fails(4, ['rm', 'a'])).toMatch(/the agent does not answer/);
  pwm.agent.signal('SIGCONT');
  await pwm.names();
  await pwm.settle();
  expect(await pwm.get('a')).toBe('old');
});

test('a write during which the agent stops has an unknown outcome, and is made once', async () => {
  const server = await behindProxy(await startServer());
  const pwm = await relayedVault(server);
  await pwm.set('a', 'old');
  const upload = hold(server, ({ method }) => method === 'PUT');
  const writing = pwm.fails(1, ['set', 'a', '--generate']);
  await upload.arrived;
  pwm.agent.signal('SIGSTOP');
  expect(await writing).toMatch(/outcome is unknown/);
  upload.release();
  pwm.agent.signal('SIGCONT');
  await pwm.settle();
  expect(await pwm.pastContents('a')).toEqual([expect.stringMatching(/^.{24}\n?$/), 'old']);
});

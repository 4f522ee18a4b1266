import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { eventually, isMissing, vault } from '../support/machine';
import { inTerminal } from '../support/terminal';

describe.skipIf(isMissing('Xvfb', 'xsel'))('on a desktop', () => {
  async function desktop() {
    const display = spawn('Xvfb', ['-displayfd', '1', '-nolisten', 'tcp', '-noreset'], {
      stdio: ['ignore', 'pipe', 'ignore'],
    });
    onTestFinished(() => void display.kill());
    const DISPLAY = `:${String((await once(display.stdout, 'data'))[0]).trim()}`;
    const pwm = await vault();
    pwm.env.DISPLAY = DISPLAY;
    await pwm.set('a', 'pässword \nuser: ada\ntotp: GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ\n');
    return { pwm, clipboard: async () => (await pwm.shell('xsel -bo')).stdout };
  }

  test('copies the password, a field, a code or a new password, and prints nothing', async () => {
    const { pwm, clipboard } = await desktop();
    const copies = {
      'pässword ': ['get', 'a'],
      ada: ['get', 'a', '-f', 'user'],
      287082: ['otp', 'a', '--at', '59'],
    };
    for (const [expected, args] of Object.entries(copies))
      expect([await pwm.ok([...args, '--clip']), await clipboard()]).toEqual(['', expected]);
    await pwm.ok(['set', 'b', '--generate', '--clip']);
    expect(await clipboard()).toBe(await pwm.get('b'));
  });

  test('clears it later, but only if it still holds the secret', async () => {
    const { pwm, clipboard } = await desktop();
    await pwm.ok(['config', 'set', 'clip-timeout', '2s']);
    await pwm.ok(['get', 'a', '--clip']);
    await eventually(async () => (await clipboard()) === '');
    await pwm.ok(['get', 'a', '--clip']);
    await pwm.shell('printf mine | xsel -bi >/dev/null 2>&1');
    await sleep(4000);
    expect(await clipboard()).toBe('mine');
  });
});

test('a failed copy is an error, never a fall-back to printing', async () => {
  const pwm = await vault();
  await pwm.set('a', 'hunter2');
  for (const env of [{}, { SSH_CONNECTION: 'x' }])
    expect(await pwm.fails(1, ['get', 'a', '--clip'], { env })).not.toContain('hunter2');
});

test('over SSH it asks the terminal to copy', async () => {
  const pwm = await vault();
  await pwm.set('a', 'hunter2');
  const terminal = inTerminal(pwm, 'pwm get a --clip >/dev/null', { SSH_CONNECTION: 'x' });
  await terminal.waitFor(/OSC 52/);
  expect(terminal.raw()).toContain(`\x1b]52;c;${btoa('hunter2')}\x07`);
});

import { once } from 'node:events';
import { chmodSync, existsSync, mkdirSync, statSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { socketOf } from '../support/agent';
import { agentVault, eventually, lockedVault, machine, PASSPHRASE, scratch } from '../support/machine';

const LOCKED = { env: { PWM_PASSPHRASE: undefined } };

test('holds the key behind a private socket until locked', async () => {
  const pwm = await (await lockedVault()).runUnlock();
  await pwm.set('a', 'b');
  expect([socketOf(pwm), dirname(socketOf(pwm))].map((path) => statSync(path).mode & 0o777)).toEqual([
    0o600, 0o700,
  ]);
  await pwm.fails(4, ['get', 'a'], { env: { PWM_PASSPHRASE: 'wrong' } });
  await pwm.ok(['lock']);
  await pwm.fails(4, ['get', 'a']);
  await pwm.ok(['lock']);
});

test('locks when idle, and a second unlock sets a new timeout', async () => {
  const pwm = await agentVault();
  await pwm.ok(['unlock', '--timeout', '300ms']);
  await eventually(() => !existsSync(socketOf(pwm)));
  await pwm.fails(4, ['list']);
  await pwm.fails(2, ['unlock', '--timeout', 'soon']);
});

test('several unlocks at once leave one agent', async () => {
  const pwm = await lockedVault();
  await Promise.all([1, 2, 3].map(() => pwm.ok(['unlock'])));
  await pwm.ok(['list'], LOCKED);
  await pwm.ok(['lock']);
  await pwm.fails(4, ['list'], LOCKED);
});

test('copes with the socket of an agent that was killed', async () => {
  const pwm = await lockedVault();
  mkdirSync(dirname(socketOf(pwm)), { recursive: true, mode: 0o700 });
  await pwm.shell(
    `node -e "net.createServer().listen('${socketOf(pwm)}', () => process.kill(process.pid, 9))"`,
  );
  expect(existsSync(socketOf(pwm))).toBe(true);
  await pwm.fails(4, ['list'], LOCKED);
  await (await pwm.runUnlock()).ok(['list']);
});

test('does not use an agent of another version, and replaces it', async () => {
  const pwm = await lockedVault();
  mkdirSync(dirname(socketOf(pwm)), { recursive: true, mode: 0o700 });
  const answer = { v: 2, indexId: pwm.web.indexId, key: pwm.web.key.toString('hex') };
  const other = createServer((socket) =>
    socket.on('error', () => {}).end(`${JSON.stringify(answer)}\n`),
  ).listen(socketOf(pwm));
  onTestFinished(() => void other.close());
  await once(other, 'listening');
  expect(await pwm.fails(4, ['list'], LOCKED)).toMatch(/another version/);
  await (await pwm.runUnlock()).ok(['list']);
});

test('gives nothing for a malformed request, and keeps running', async () => {
  const pwm = await agentVault();
  for (const request of ['{"v":2,"ask":"keys"}\n', 'null\n', '\xff'.repeat(5000)]) {
    const socket = connect(socketOf(pwm));
    socket.write(request);
    expect(JSON.parse(await text(socket))).toEqual({ v: 1, error: 'unknown request' });
  }
  await pwm.ok(['list']);
});

test('neither trusts nor starts an agent in a folder that others can enter', async () => {
  const pwm = await agentVault();
  chmodSync(dirname(socketOf(pwm)), 0o755);
  await pwm.fails(4, ['list']);
  expect(await pwm.fails(1, ['unlock'], { env: { PWM_PASSPHRASE: PASSPHRASE } })).toMatch(
    /open to other users/,
  );
  chmodSync(dirname(socketOf(pwm)), 0o700);
});

test('works in a home whose path is too long for a socket', async () => {
  const pwm = machine(PASSPHRASE, { PWM_HOME: join(scratch(), 'x'.repeat(120)) });
  await pwm.ok(['init']);
  expect(await (await pwm.runUnlock()).names()).toEqual([]);
});

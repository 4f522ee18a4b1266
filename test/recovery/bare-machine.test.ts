import { cpSync, existsSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseTime } from '../../src/common/time';
import { lockedVault, machine, scratch } from '../support/machine';
import { newFolder } from '../support/remotes';
import { behindProxy, startServer } from '../support/servers';
import { webFormat } from '../support/web-format';

const WRONG = { env: { PWM_PASSPHRASE: 'the wrong file' } };
const saysNotFound = (_, response) => response.writeHead(404).end('404 page not found');

test('init and recover find a stretched vault without the flag, and never send the fast hash', async () => {
  const server = await behindProxy(await startServer());
  const first = machine('summer2024');
  await first.ok(['init', '--stretch', ...server.flags]);
  await first.set('bank', 'secret');
  for (const args of [
    ['init', ...server.flags],
    ['recover', '--from', server.url],
  ]) {
    const pwm = machine('summer2024');
    server.fault = saysNotFound;
    expect(await pwm.fails(5, args)).toMatch(/--no-stretch/);
    server.fault = undefined;
    await pwm.ok(args);
    // Also when all that is left here is the files.
    rmSync(join(pwm.home, 'vault.json'));
    await pwm.ok(args);
    expect(await pwm.get('bank')).toBe('secret');
  }
  expect(server.requests.map(({ url }) => url).join()).not.toContain(webFormat('summer2024').indexId);
});

test('init --join creates nothing for a wrong passphrase, and a plain init that did has a way back', async () => {
  const [server, folder, pwm] = [await startServer(), newFolder(), machine()];
  server.web.create('bank', 'secret');
  const before = readdirSync(server.dir);
  expect(await pwm.fails(4, ['init', '--join', '--force', ...server.flags], WRONG)).toMatch(
    /nothing was created/,
  );
  await pwm.fails(5, ['init', '--join', ...folder.flags]);
  expect([existsSync(pwm.home), existsSync(folder.dir), readdirSync(server.dir)]).toEqual([
    false,
    false,
    before,
  ]);

  await pwm.ok(['init', ...server.flags], WRONG);
  const refusal = await pwm.fails(4, ['init', '--join', ...server.flags]);
  for (const path of refusal.match(/move (\S+) and (\S+) away/).slice(1))
    renameSync(path, join(scratch(), 'old'));
  await pwm.ok(['init', '--join', ...server.flags]);
  expect(await pwm.get('bank', '--offline')).toBe('secret');
});

test('recover prints the command that keeps a source as a store, but not for a mere backup', async () => {
  const [server, folder, backup, pwm] = [
    await startServer(),
    newFolder(join(scratch(), "it's here")),
    scratch(),
    machine(),
  ];
  cpSync((await lockedVault(server, folder)).data, backup, { recursive: true });
  const sources = [server.url, folder.dir, backup].flatMap((source) => ['--from', source]);
  const commands = (await pwm.run(['recover', ...sources])).stderr.match(/^ +pwm store add .*/gm);
  expect(commands).toHaveLength(2);
  expect(await pwm.shell(commands.join(' && '))).toMatchObject({ code: 0 });
  await pwm.set('later', 'written');
  expect([server.web.names(), folder.web.names()]).toEqual([['later'], ['later']]);
});

test('--versions and --at are refused where they would do nothing', async () => {
  const pwm = machine();
  expect(await pwm.fails(2, ['recover', '--from', pwm.root, '--versions'])).toMatch(/needs a bucket/);
  expect(await pwm.fails(2, ['recover', '--from', pwm.root, '--at', '2026-01-01'])).toMatch(/buckets only/);
});

test('a time is read as history prints it and as people write it, and never guessed', () => {
  for (const text of [
    '2026-03-01 14:30:00Z',
    '2026-03-01t14:30 utc',
    '2026-03-01T16:30+02',
    '2026-03-01 09:00-0530',
  ])
    expect(parseTime(text, '--at'), text).toBe(Date.UTC(2026, 2, 1, 14, 30));
  expect(parseTime('2026-03-01', '--at')).toBe(new Date(2026, 2, 1).getTime());
  for (const text of ['', '2026', '01/03/2026', '2026-02-30', '2026-13-01', '2026-03-01 25:00', 'yesterday'])
    expect(() => parseTime(text, '--at'), text).toThrow(/must be a date/);
});

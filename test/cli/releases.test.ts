// What each release stored must open, whole, in every later one. The fixtures are never regenerated.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { FIXTURES, machine, scratch } from '../support/machine';
import { startBucket, startMock, startServer } from '../support/servers';

/** A release's frozen home, with the given members of its stores' addresses pointed at this test's own. */
function machineFrom(folder, addresses) {
  const pwm = machine();
  cpSync(join(folder, 'home'), pwm.home, { recursive: true });
  const path = join(pwm.home, 'vault.json');
  const file = JSON.parse(readFileSync(path, 'utf8'), (key, value) => addresses[key] ?? value);
  writeFileSync(path, JSON.stringify(file));
  return pwm;
}

describe('what 0.1.0 stored', () => {
  const folder = join(FIXTURES, 'releases/0.1.0');

  async function frozenMachine() {
    const [server, bucket] = [
      await startServer({ env: { PWM_SERVER_TOKEN: 'frozen-token' } }),
      await startBucket(),
    ];
    return machineFrom(folder, { url: server.url, endpoint: bucket.url });
  }

  async function expectWhole(pwm) {
    await pwm.unlock();
    expect(await pwm.names()).toEqual(['after', 'binary', 'conflict', 'merged', 'plain', 'purged', 'web']);
    expect(await pwm.names('--deleted')).toEqual(['before', 'deleted']);
    expect((await pwm.run(['get', 'binary'])).bytes).toEqual(Buffer.of(0, 255, 254));
    expect([await pwm.get('merged'), await pwm.get('conflict')]).toEqual(['A\nB', 'ours']);
    expect(await pwm.json(['conflicts'])).toMatchObject([{ name: 'conflict' }]);
    const histories = {
      plain: ['two\nuser: ada\n', 'one'],
      after: ['moved along', 'moved along'],
      conflict: ['ours', 'theirs', 'base'],
      deleted: ['was here'],
      purged: ['kept'],
      web: ['from the page', 'from pwm'],
    };
    for (const [name, contents] of Object.entries(histories))
      expect(await pwm.pastContents(name)).toEqual(contents);
  }

  test("opens: the vault, its settings, and its stores' sealed keys", async () => {
    const pwm = await frozenMachine();
    expect(await pwm.ok(['config', 'get', 'clip-timeout'])).toBe('20s\n');
    expect((await pwm.json(['sync'])).stores).toMatchObject([
      { name: 'server', sent: 9 },
      { name: 'bucket', sent: 9 },
    ]);
    await expectWhole(pwm);
  });

  test('opens: a stretched profile', async () => {
    const pwm = await frozenMachine();
    expect(
      await pwm.ok(['get', 'a', '--profile', 'stretched'], { env: { PWM_PASSPHRASE: 'summer2024' } }),
    ).toBe('b');
  });

  test('opens: an encrypted backup', async () => {
    const pwm = machine();
    await pwm.ok(['recover', '--from', join(folder, 'backup')]);
    await expectWhole(pwm);
  });
});

describe('what 0.2.0 stored', () => {
  const folder = join(FIXTURES, 'releases/0.2.0');
  const token = readFileSync(join(folder, 'token'), 'utf8').trim();
  const withToken = async (server) => {
    // The token names its server's address, so a proxy takes the request to the one that this test started.
    const { url } = await startMock(async ({ url: wanted }, response) => {
      const answer = await fetch(server.url + new URL(wanted).pathname);
      response.writeHead(answer.status).end(Buffer.from(await answer.arrayBuffer()));
    });
    return machine('', { PWM_TOKEN: token, HTTP_PROXY: url, NO_PROXY: '<-loopback>' });
  };

  async function expectWhole(pwm) {
    expect(await pwm.names()).toEqual(['binary', 'ci/db', 'job/mail', 'ssh/laptop']);
    expect((await pwm.run(['get', 'binary'])).bytes).toEqual(Buffer.of(0, 255, 254));
    expect(await pwm.pastContents('job/mail')).toEqual(['two', 'two', 'one']);
    expect((await pwm.json(['history', 'job/mail']))[0].device).toBe('laptop');
    expect(await pwm.ok(['ssh', 'list'])).toMatch(/^ssh-ed25519 \S+ ssh\/laptop\n$/);
    expect(await pwm.json(['grant', 'list', '--offline'])).toMatchObject([
      { name: 'deploy', state: 'active' },
      { name: 'old', state: 'revoked' },
    ]);
  }

  test('opens: the vault, its settings, its stores and a grant', async () => {
    const [dir, disk] = [join(scratch(), 'data'), scratch()];
    cpSync(join(folder, 'server'), dir, { recursive: true });
    writeFileSync(join(disk, '.pwm-store'), '');
    const server = await startServer({ dir });
    const pwm = machineFrom(folder, { url: server.url, path: disk });
    const holder = await withToken(server);
    expect(await holder.get('ci/db')).toBe('granted');

    await pwm.unlock();
    expect(await pwm.json(['config', 'list'])).toMatchObject({
      'sync-interval': '1h',
      'device-name': 'laptop',
    });
    expect((await pwm.json(['sync'])).stores).toMatchObject([
      { name: 'server', sent: 0, received: 0 },
      { name: 'folder', error: null },
    ]);
    await expectWhole(pwm);
    await pwm.set('ci/db', 'changed');
    expect(await holder.get('ci/db')).toBe('changed');
  });

  test('opens: an encrypted backup', async () => {
    const pwm = machine();
    await pwm.ok(['recover', '--from', join(folder, 'backup')]);
    await expectWhole(await pwm.unlock());
  });
});

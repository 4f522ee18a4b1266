// What each release stored must open, whole, in every later one. The fixtures are never regenerated.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { FIXTURES, machine } from '../support/machine';
import { startBucket, startServer } from '../support/servers';

describe('what 0.1.0 stored', () => {
  const folder = join(FIXTURES, 'releases/0.1.0');

  /** With its remotes' addresses pointed at servers that this test started. */
  async function frozenMachine() {
    const [server, bucket] = [
      await startServer({ env: { PWM_SERVER_TOKEN: 'frozen-token' } }),
      await startBucket(),
    ];
    const pwm = machine();
    cpSync(join(folder, 'home'), pwm.home, { recursive: true });
    const path = join(pwm.home, 'vault.json');
    writeFileSync(
      path,
      readFileSync(path, 'utf8')
        .replace(/(?<="url": ")[^"]+/, server.url)
        .replace(/(?<="endpoint": ")[^"]+/, bucket.url),
    );
    return pwm;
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

import { copyFileSync, existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { lockedVault, vault } from '../support/machine';
import { newFolder, requestsDuring } from '../support/remotes';
import { behindProxy, FAULTS, startServer } from '../support/servers';
import { copyPath, DB, grant, published, seed } from './support';

test('the copy follows the vault, and revoking names all that it ever held', async () => {
  const folder = newFolder();
  const [a, b] = [await vault(folder), await vault(folder)];
  seed(folder);
  const token = await grant(a, 'ci', 'ci/', 'db#password');
  expect(token).toMatch(/^pwm_grant_1[\w-]{90,}$/);
  expect(published(token, folder)).toEqual({ 'ci/key': 'key-secret', db: 'db-secret' });

  await b.set('ci/new', 'new-secret');
  expect(published(token, folder)['ci/new']).toBe('new-secret');
  await b.ok(['mv', 'ci/key', 'private/key']);
  const conflictCopy = `${copyPath(token, folder)}.sync-conflict-20260101-000000-ABCDEFG`;
  copyFileSync(copyPath(token, folder), conflictCopy);
  await a.ok(['rm', 'ci/new', '--purge']);
  expect(existsSync(conflictCopy)).toBe(false);
  expect(published(token, folder)).toEqual({ db: 'db-secret' });
  folder.web.save('db', { content: DB.replace('db-secret', 'from the web') });
  await a.get('db');
  expect(published(token, folder)).toEqual({ db: 'from the web' });

  expect(await b.json(['grant', 'list'])).toMatchObject([
    { name: 'ci', state: 'active', covers: ['ci/', 'db#password'], expires: null, current: true },
  ]);
  expect(await b.ok(['grant', 'revoke', 'ci'])).toBe('ci/key\nci/new\ndb\nprivate/key\n');
  expect(published(token, folder)).toBe('revoked');
  expect([await a.names('--deleted'), folder.web.names()]).toEqual([
    ['ci/key'],
    ['bank', 'db', 'private/key'],
  ]);
});

test('a write that no grant covers costs no further request', async () => {
  const server = await behindProxy(await startServer());
  const owner = await vault(server);
  owner.configure({ 'sync-interval': 'off' });
  seed(server);
  await owner.ok(['sync']);
  const cost = async (content) => (await requestsDuring(server, () => owner.set('bank', content))).length;
  const without = await cost('one');
  await grant(owner, 'ci', 'ci/', 'db');
  expect(await cost('two')).toBe(without);
});

test('a machine that cannot hear of a revocation publishes nothing', async () => {
  const [folder, server] = [newFolder(), await behindProxy(await startServer())];
  const [a, b] = [await vault(server, folder), await lockedVault(server, folder)];
  await a.set('db', 'before');
  const token = await grant(a, 'ci', 'db');
  await b.ok(['sync']);
  const copies = () => [published(token, server), published(token, folder)];
  const traces = [folder.web.path(null), folder.web.path(' pwm grants'), copyPath(token, folder)];
  const earlier = traces.map((path) => readFileSync(path));
  server.fault = FAULTS.down;
  const revoked = await a.run(['grant', 'revoke', 'ci']);
  expect(revoked).toMatchObject({
    code: 5,
    stdout: 'db\n',
    stderr: expect.stringMatching(/still work on the server/),
  });
  await a.run(['lock']);

  server.fault = undefined;
  renameSync(folder.dir, `${folder.dir}-unmounted`);
  expect((await b.run(['set', 'db'], { input: 'after' })).stderr).toMatch(/grant "ci" may still read/);
  renameSync(`${folder.dir}-unmounted`, folder.dir);
  expect(copies()).toEqual([{ db: 'before' }, 'revoked']);

  // All that a tab, a stale machine or the holder could overwrite is put back.
  traces.forEach((path, position) => writeFileSync(path, earlier[position]));
  await b.ok(['sync']);
  expect(copies()).toEqual(['revoked', 'revoked']);
});

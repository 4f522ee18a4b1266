import { expect, test } from 'vitest';
import { snapshot, vault } from '../support/machine';
import { startBucket, startServer } from '../support/servers';

/** Everything that the key reveals of a folder. */
const plaintextIn = (folder, web) =>
  JSON.stringify(Object.values(snapshot(folder)).map((file) => web.decrypt(Buffer.from(file, 'base64'))));

test.each(['rm', 'history'])(
  "%s --purge drops old contents everywhere, and another machine's sync does not bring them back",
  async (command) => {
    const [server, bucket] = [await startServer(), await startBucket()];
    server.web.create('bank', 'OLD-1');
    const stale = await vault(server, bucket);
    server.web.save('bank', { content: 'OLD-2' });
    const pwm = await vault(server);
    await pwm.ok(['store', 'add', ...bucket.flags], { env: bucket.env });
    await pwm.ok(['mv', 'bank', 'moved']);
    await pwm.set('moved', 'current');
    expect((await pwm.run([command, '--purge', 'moved'])).stderr).toMatch(/versioned bucket/);
    await stale.ok(['sync']);

    const inBucket = await Promise.all(
      Object.keys(snapshot(server.dir)).map(async (id) => pwm.web.decrypt(await bucket.read(id))),
    );
    const all =
      [pwm.data, stale.data, server.dir].map((folder) => plaintextIn(folder, pwm.web)) +
      JSON.stringify(inBucket);
    expect(all).not.toContain('OLD');
    expect(all.includes('current')).toBe(command === 'history');
    expect(await stale.names()).toEqual(command === 'history' ? ['moved'] : []);
    expect(await stale.names('--deleted')).toEqual([]);
  },
);

test('a purge also reaches an older copy from the page that the purging machine never saw', async () => {
  const server = await startServer();
  server.web.create('bank', 'OLD-1');
  const stale = await vault(server);
  server.web.save('bank', { content: 'OLD-2' });
  await (await vault(server)).ok(['rm', '--purge', 'bank']);
  await stale.ok(['sync']);
  expect(plaintextIn(server.dir, server.web) + plaintextIn(stale.data, server.web)).not.toContain('OLD');
});

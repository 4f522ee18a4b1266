import { expect, test } from 'vitest';
import { vault } from '../support/machine';
import { behindProxy, startServer } from '../support/servers';

async function twoMachines(content) {
  const server = await startServer();
  const first = await vault(server);
  await first.set('bank', content);
  const second = await vault(server);
  const syncBoth = async () => {
    for (const pwm of [first, second, first]) await pwm.ok(['sync']);
  };
  return { server, first, second, syncBoth };
}

test('keeps earlier versions, and restores one', async () => {
  const pwm = await vault();
  for (const content of ['one', 'two', 'two', 'three']) await pwm.set('a', content);
  expect(await pwm.pastContents('a')).toEqual(['three', 'two', 'one']);
  const revisions = await pwm.json(['history', 'a']);
  expect(JSON.stringify(revisions) + (await pwm.ok(['history', 'a']))).not.toMatch(/three|two/);
  await pwm.ok(['restore', 'a']);
  expect(await pwm.get('a')).toBe('two');
  await pwm.ok(['restore', 'a', '--rev', revisions[2].rev.slice(0, 6)]);
  expect(await pwm.get('a')).toBe('one');
  await pwm.fails(3, ['get', 'a', '--rev', 'nothing']);
});

test('deletes without DELETE, and undoes it', async () => {
  const server = await behindProxy(await startServer());
  const pwm = await vault(server);
  await pwm.set('a', 'x');
  await pwm.ok(['rm', 'a']);
  for (const args of [
    ['get', 'a'],
    ['rm', 'a'],
    ['rm', 'b'],
    ['restore', 'b'],
    ['mv', 'a', 'c'],
  ])
    await pwm.fails(3, args);
  expect([await pwm.names(), await pwm.names('--deleted'), server.web.names()]).toEqual([[], ['a'], []]);
  await pwm.ok(['restore', 'a']);
  expect([await pwm.get('a'), await pwm.names('--deleted'), server.web.names()]).toEqual(['x', [], ['a']]);
  expect(new Set(server.requests.map(({ method }) => method))).toEqual(new Set(['GET', 'PUT']));
});

test('mv takes the history along, and neither it nor cp replaces an entry unasked', async () => {
  const pwm = await vault();
  for (const content of ['one', 'two']) await pwm.set('a', content);
  await pwm.ok(['mv', 'a', 'b']);
  await pwm.ok(['cp', 'b', 'c']);
  expect(await pwm.names()).toEqual(['b', 'c']);
  expect(await pwm.pastContents('b')).toContain('one');
  await pwm.set('c', 'own');
  for (const args of [
    ['mv', 'b', 'c'],
    ['cp', 'b', 'c'],
    ['mv', 'b', 'b', '--force'],
  ])
    await pwm.fails(2, args);
  await pwm.ok(['mv', 'b', 'c', '--force']);
  expect(await pwm.get('c')).toBe('two');
  expect(await pwm.pastContents('c')).toContain('own');
});

test('merges offline edits to neighbouring lines', async () => {
  const { server, first, second, syncBoth } = await twoMachines('old\nuser: ada\n');
  await first.set('bank', 'new', '--field', 'password', '--offline');
  await second.set('bank', 'grace', '--field', 'user', '--offline');
  await syncBoth();
  for (const pwm of [first, second])
    expect(await pwm.run(['get', 'bank'])).toMatchObject({ stdout: 'new\nuser: grace\n', stderr: '' });
  expect(server.web.read('bank').content).toBe('new\nuser: grace\n');
});

test('keeps both passwords when two machines edit offline, until the conflict is resolved', async () => {
  const { server, first, second, syncBoth } = await twoMachines('old');
  await first.set('bank', 'earlier', '--offline');
  await second.set('bank', 'later', '--offline');
  await syncBoth();
  expect(await first.run(['get', 'bank'])).toMatchObject({
    code: 0,
    stdout: 'later',
    stderr: expect.stringMatching(/conflict/),
  });
  expect(server.web.read('bank').content).toBe('later');

  await first.set('bank', 'old');
  expect(await first.get('bank')).toBe('old');
  await first.ok(['mv', 'bank', 'moved']);
  const [{ name, others }] = await second.json(['conflicts']);
  expect([name, await second.get(name, '--rev', others[0])]).toEqual(['moved', 'earlier']);
  await second.ok(['resolve', name, '--rev', others[0]]);
  expect(await first.run(['get', name])).toMatchObject({ stdout: 'earlier', stderr: '' });
  expect(await first.json(['conflicts'])).toEqual([]);
  expect(await first.pastContents(name)).toContain('later');
});

test.each([[['rm', 'bank']], [['rm', '--purge', 'bank']], [['mv', 'bank', 'moved']]])(
  'an edit concurrent with %s survives',
  async (args) => {
    const { server, first, second, syncBoth } = await twoMachines('old');
    await second.set('bank', 'edited', '--offline');
    await first.ok(args);
    await syncBoth();
    expect(await first.get('bank', '--offline')).toBe('edited');
    expect(server.web.names()).toContain('bank');
  },
);

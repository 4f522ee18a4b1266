import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { isMissing, machine, snapshot, vault } from '../support/machine';
import { startServer } from '../support/servers';

const ENTRY = 'hunter2\nUsername: ada\nurl: https://example.org\n\nA note.\n';

test('stores and prints any bytes exactly, as text that the web app can show', async () => {
  const pwm = await vault();
  const texts = ['', '\n', 'a', ' a \n\n', '\ufeffa\r\nb\r', '\0\x1b', '密码 🔑'];
  for (const content of [
    ...texts.map((text) => Buffer.from(text)),
    Buffer.of(0xff, 0xfe),
    randomBytes(100_000),
  ]) {
    await pwm.set('a', content);
    expect((await pwm.run(['get', 'a'])).bytes.equals(content)).toBe(true);
  }
  const stored = pwm.web.read('a').content;
  expect(stored).toMatch(/^-----BEGIN PWM BINARY-----\n[\w+/=\n]+-----END PWM BINARY-----\n$/);
  await pwm.set('lookalike', stored);
  expect(await pwm.get('lookalike')).toBe(stored);
});

test('large output is whole through a slow pipe, and a closed pipe is no error', async () => {
  const pwm = await vault();
  await pwm.set('big', 'x'.repeat(3_000_000));
  expect((await pwm.shell('pwm get big | (sleep 0.3; wc -c)')).stdout.trim()).toBe('3000000');
  expect(await pwm.shell('set -o pipefail; pwm get big | head -c 1')).toMatchObject({
    code: 0,
    stdout: 'x',
    stderr: '',
  });
  expect(await pwm.shell('pwm get big >/dev/full')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/disk is full/),
  });
});

test('prints fields, and JSON', async () => {
  const pwm = await vault();
  await pwm.set('mail', ENTRY);
  expect(await pwm.get('mail', '--field', 'password')).toBe('hunter2\n');
  expect(await pwm.get('mail', '--field', 'USERNAME', '-n')).toBe('ada');
  await pwm.fails(3, ['get', 'mail', '--field', 'pin']);
  expect(await pwm.json(['get', 'mail'])).toEqual({
    name: 'mail',
    content: ENTRY,
    lastUpdated: pwm.web.read('mail').lastUpdated,
    fields: { password: 'hunter2', username: 'ada', url: 'https://example.org' },
  });
});

test('set --field changes one line and leaves the rest', async () => {
  const pwm = await vault();
  await pwm.set('mail', ENTRY);
  await pwm.set('mail', 'grace\n', '--field', 'username');
  await pwm.set('mail', 'new', '--field', 'password');
  await pwm.set('mail', '007', '--field', 'pin');
  expect(await pwm.get('mail')).toBe('new\nUsername: grace\nurl: https://example.org\n\nA note.\npin: 007\n');
  await pwm.fails(2, ['set', 'mail', '--field', 'pin'], { input: '1\npassword: stolen' });
  await pwm.set('mail', '1\npassword: stolen', '--field', 'pin', '--multiline');
  expect((await pwm.json(['get', 'mail'])).fields).toMatchObject({
    password: 'new',
    pin: '1\npassword: stolen',
  });
});

test('set --generate replaces only the password, and prints it only when asked', async () => {
  const pwm = await vault();
  await pwm.set('mail', ENTRY);
  expect(await pwm.ok(['set', 'mail', '--generate'])).toBe('');
  expect(await pwm.get('mail')).toMatch(
    /^(?=.*[a-z])(?=.*[A-Z])(?=.*\d)(?=.*[^\w\s]|.*_)\S{24}\nUsername: ada\n/,
  );
  const printed = await pwm.ok([
    'set',
    'a',
    '-g',
    '--length',
    '40',
    '--no-symbols',
    '--no-digits',
    '--print',
  ]);
  expect(printed).toMatch(/^[a-zA-Z]{40}\n$/);
  expect(await pwm.get('a', '-f', 'password')).toBe(printed);
  expect(
    await pwm.ok(['set', 'a', '-g', '-f', 'pin', '--chars', '0123456789', '-l', '6', '--print']),
  ).toMatch(/^\d{6}\n$/);
  for (const flags of [
    ['-g', '-l', '0'],
    ['-g', '--chars', 'aa'],
    ['-l', '8'],
  ])
    await pwm.fails(2, ['set', 'a', ...flags]);
});

test('trims new names, and refuses those that could harm the page or a terminal', async () => {
  const pwm = await vault();
  await pwm.set('  spaced \n', 'x');
  for (const name of ['', ' ', 'a<b', 'a\x1bb', 'a\nb', 'a\u009bb'])
    await pwm.fails(2, ['set', name], { input: 'x' });
  await pwm.fails(2, ['mv', 'spaced', 'a<b']);
  expect(await pwm.names()).toEqual(['spaced']);
});

test('a miss exits 3 and suggests near names', async () => {
  const pwm = await vault();
  await pwm.set('github', 'x');
  expect(await pwm.fails(3, ['get', 'githbu'])).toBe(
    'pwm: no entry named "githbu"\nDid you mean "github"?\n',
  );
  for (const name of ['GitHub', 'git', 'github '])
    expect(await pwm.fails(3, ['get', name])).toMatch(/Did you mean "github"/);
  await pwm.fails(2, ['get']);
});

test('lists every name, by prefix and as a tree', async () => {
  const pwm = await vault();
  expect(await pwm.ok(['list'])).toBe('');
  for (const name of ['a/b/c', 'a/b', '.dot', '__proto__', 'a/d', 'https://x/y']) await pwm.set(name, 'x');
  await pwm.ok(['set', '--', '-dash'], { input: 'x' });
  expect(await pwm.ok(['list'])).toBe('__proto__\n-dash\n.dot\na/b\na/b/c\na/d\nhttps://x/y\n');
  expect(await pwm.json(['list', 'a/b'])).toEqual([{ name: 'a/b' }, { name: 'a/b/c' }]);
  expect(await pwm.ok(['list', 'a', '--tree'])).toBe('a/\n├── b\n├── b/\n│   └── c\n└── d\n');
});

test('searches names and contents, and prints lines only when asked', async () => {
  const pwm = await vault();
  await pwm.set('mail', ENTRY);
  await pwm.set('example/other', 'x');
  expect(await pwm.ok(['search', 'EXAMPLE'])).toBe('example/other\nmail\n');
  expect(await pwm.json(['search', 'ada'])).toEqual([{ name: 'mail' }]);
  expect(await pwm.ok(['search', 'ada', '--lines'])).toBe('mail: Username: ada\n');
  expect(await pwm.fails(3, ['search', 'typed-secret'])).not.toContain('typed-secret');
});

test.skipIf(isMissing('zbarimg'))('a QR code scans as the password', async () => {
  const pwm = await vault();
  await pwm.set('mail', ENTRY);
  const rows = (await pwm.get('mail', '--qr')).trimEnd().split('\n');
  const pixels = rows.flatMap((row) =>
    ['█▀', '█▄'].map((lit) => [...row].flatMap((cell) => Array(8).fill(lit.includes(cell) ? 255 : 0))),
  );
  const image = Buffer.concat([
    Buffer.from(`P5 ${pixels[0].length} ${pixels.length * 8} 255\n`),
    Buffer.from(pixels.flatMap((row) => Array(8).fill(row).flat())),
  ]);
  expect((await pwm.shell('cat >qr.pgm; zbarimg --nodbus -q --raw qr.pgm', { input: image })).stdout).toBe(
    'hunter2\n',
  );
});

test('otp gives the codes of RFC 6238', async () => {
  const pwm = await vault();
  await pwm.set('a', 'pw\notpauth://totp/x?secret=GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ&digits=8\n');
  expect(await pwm.ok(['otp', 'a', '--at', '1111111109'])).toBe('07081804\n');
  expect(await pwm.ok(['otp', 'a'])).toMatch(/^\d{8}\n$/);
  await pwm.set('a', 'pw');
  await pwm.fails(3, ['otp', 'a']);
});

test('settings are validated, and profiles keep vaults apart', async () => {
  const pwm = machine();
  expect(await pwm.ok(['config', 'get', 'agent-timeout'])).toBe('15m\n');
  await pwm.ok(['config', 'set', 'agent-timeout', '1h']);
  for (const args of [
    ['agent-timeout', 'soon'],
    ['nothing', '1'],
    ['allow-http', 'maybe'],
    ['share-host', 'ftp://x'],
  ])
    await pwm.fails(2, ['config', 'set', ...args]);
  expect(await pwm.json(['config', 'list'])).toMatchObject({ 'agent-timeout': '1h', 'clip-timeout': '45s' });

  await pwm.ok(['init']);
  await pwm.ok(['--profile', 'work', 'init']);
  await pwm.set('only/work', 'x', '--profile', 'work');
  expect(await pwm.names()).toEqual([]);
  expect(await pwm.ok(['list'], { env: { PWM_PROFILE: 'work' } })).toBe('only/work\n');
  await pwm.fails(2, ['list', '--profile', '../up']);
});

test('a write that does not fit on the disk fails clearly and loses nothing', async () => {
  const pwm = await vault();
  await pwm.set('a', 'kept');
  const before = snapshot(pwm.data);
  // A size limit cuts a write short exactly as a full disk does.
  const { code, stderr } = await pwm.limited('-f 4', 'pwm set a', { input: 'x'.repeat(100_000) });
  expect({ code, stderr }).toEqual({
    code: 1,
    stderr: expect.stringMatching(/^pwm: cannot write to .*\n.*intact/),
  });
  expect(snapshot(pwm.data)).toEqual(before);
});

test('sixteen processes at once leave sixteen entries, and sixteen fields in one', async () => {
  const server = await startServer();
  const pwm = await vault(server);
  const names = Array.from({ length: 16 }, (_, number) => `n${String(number).padStart(2, '0')}`);
  await Promise.all(names.map((name) => pwm.set(name, name)));
  expect(server.web.names()).toEqual(names);
  expect(await pwm.names('--offline')).toEqual(names);
  for (const name of names) expect(server.web.read(name).content).toBe(name);
  await Promise.all(names.map((name) => pwm.set('one', name, '--field', name)));
  expect((await pwm.json(['get', 'one'])).fields).toMatchObject(
    Object.fromEntries(names.map((name) => [name, name])),
  );
});

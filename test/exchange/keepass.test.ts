import { expect, test } from 'vitest';
import { passwordOf } from '../../src/content/fields';
import { isMissing, scratchFile, vault } from '../support/machine';
import { contents, imported, read } from './importing';

const idOf = (at) => Buffer.alloc(16, 0xa0 + at);
function database(entries) {
  const all = Object.entries(entries).map(([Title, strings], at) => {
    const pairs = Object.entries({
      Title,
      ...(typeof strings === 'string' ? { Password: strings } : strings),
    });
    const xml = pairs
      .map(([key, value]) => `<String><Key>${key}</Key><Value>${value}</Value></String>`)
      .join('');
    return `<Entry><UUID>${idOf(at).toString('base64')}</UUID><Times><LastModificationTime>2017-07-14T02:40:00Z</LastModificationTime></Times>${xml}</Entry>`;
  });
  return `<KeePassFile><Root><Group><UUID>${idOf(90).toString('base64')}</UUID><Name>Root</Name>${all.join('')}</Group></Root></KeePassFile>`;
}
const passwords = (entries) =>
  Object.fromEntries(Object.entries(entries).map(([name, content]) => [name, passwordOf(content)]));

const URL = 'https://me:pw@Mail.example.org:8443/a%20b/c?q=1#top';
const CASES = {
  sso: [{ Password: 'Real-pw', UserName: 'ada', URL, Notes: 'memo', pin: '0042' }, 'Real-pw'],
  id: [`{REF:P@I:${idOf(0).toString('hex')}}`, 'Real-pw'],
  chain: ['[{REF:p@t:id}]', '[Real-pw]'],
  searches: ['{REF:T@U:ada} {REF:U@P:Real-pw} {REF:N@O:0042} {REF:U@N:memo}', 'sso ada memo ada'],
  own: [
    {
      Password: '{username}-{TITLE}-{S:key}-{NOTES}',
      UserName: 'bob',
      key: '{S:deep}',
      deep: 'x',
      Notes: 'n',
    },
    'bob-own-x-n',
  ],
  theirs: ['{REF:P@T:own}', 'bob-own-x-n'],
  url: [
    {
      URL,
      Password:
        '{URL:SCM} {URL:HOST} {URL:PORT} {URL:PATH} {URL:QUERY} {URL:FRAGMENT} {URL:USERINFO} {URL:PASSWORD}',
    },
    'https mail.example.org 8443 /a b/c q=1 top me:pw pw',
  ],
  braces: ['a{b}{c{TITLE}{', 'a{b}{c{TITLE}{'],
  itself: ['{PASSWORD}', '{PASSWORD}'],
};
const column = (at) => Object.fromEntries(Object.entries(CASES).map(([name, pair]) => [name, pair[at]]));

test('references and placeholders are resolved', async () => {
  expect(passwords(await read(database(column(0))))).toEqual(column(1));
});

test.skipIf(isMissing('keepassxc-cli'))(
  'keepassxc-cli resolves them alike, and its KDBX keeps the times',
  async () => {
    const pwm = await vault();
    const keepass = (args, input) =>
      pwm.shell(`keepassxc-cli ${args}`, { input, env: { QT_QPA_PLATFORM: 'offscreen' } });
    await keepass(`import -q -p -t 100 ${scratchFile(database(column(0)))} db.kdbx`, 'pw\npw\n');
    const names = Object.keys(CASES);
    const shown = [];
    for (const name of names)
      shown.push((await keepass(`show -q -a Password db.kdbx ${name}`, 'pw\n')).stdout);
    await pwm.ok(['import', 'db.kdbx', '--password-file', scratchFile('pw')]);
    const ours = passwords(await contents(pwm));
    expect(names.map((name) => `${ours[name]}\n`)).toEqual(shown);
    expect(new Date((await pwm.json(['history', 'sso']))[0].at).getTime()).toBe(1500000000000);
  },
);

test('what has no end or no target is kept as written, and named', async () => {
  const growing = Array.from({ length: 25 }, (_, at) => [
    `g${at}`,
    at === 24 ? 'x' : `{REF:P@T:g${at + 1}}`.repeat(10),
  ]);
  const entries = {
    a: '{REF:P@T:b}',
    b: '{REF:P@T:a}',
    gone: '{REF:P@T:nobody}',
    clock: '{DT_YEAR}',
    ...Object.fromEntries(growing),
  };
  const result = await imported(scratchFile(database(entries)));
  const { a, b, gone, clock, g0 } = entries;
  expect(result.entries).toMatchObject({ a, b, gone, clock, g0, g23: 'x'.repeat(10) });
  expect(result.summary).toMatch(/kept as written, in "a", "b", "gone", "clock", "g0", /);
});

test('a CSV file resolves what needs no ids', async () => {
  const file = 'Group,Title,Username,Password,Last Modified\nRoot,a,ada,pw,\nRoot,b,{REF:U@T:a},{REF:P@T:a},';
  expect((await read(file)).b).toBe('pw\nusername: ada\n');
});

test("KDBX 4's binary times are read", async () => {
  const seconds = Buffer.alloc(8);
  seconds.writeBigUInt64LE(1_500_000_000n + 62_135_596_800n);
  const { pwm } = await imported(
    scratchFile(database({ a: 'b' }).replace(/2017[^<]*/, seconds.toString('base64'))),
  );
  expect(new Date((await pwm.json(['history', 'a']))[0].at).getTime()).toBe(1500000000000);
});

import { expect, test } from 'vitest';
import { scratchFile, vault } from '../support/machine';
import { inTerminal } from '../support/terminal';
import { bytesOf, contents, imported, read } from './importing';

test.each([
  [{ items: [{ title: 'a', password: 'hunter2' }] }, /JSON, but not an export/],
  [{ items: [{ name: 'a', type: 1, secret: 'hunter2' }] }, /JSON, but not an export/],
  [{ entries: [{ title: 'a', password: 'hunter2' }] }, /JSON, but not an export/],
  [[{ label: 'a', password: 'hunter2', remark: 'lost' }], /JSON, but not an export/],
  [{ vaults: { a: { items: [{ password: 'hunter2' }] } } }, /JSON, but not an export/],
  ['router,user,password\nmail,ada,hunter2', /a table, but not/],
  ['System,admin,password\nmail,ada,hunter2', /a table, but not/],
  ['mail,login,password,https://a.example\nshop,bob,hunter2,https://b.example', /a table, but not/],
  ['mail,https://a.example,hunter2,ada,note', /a table, but not/],
  ['"Secret Name","Secret URL","Notes"\n"a","b.example","ada","hunter2",""', /a table, but not/],
  ['wifi,hunter2\nname,password\na,b', /row 1 above it is not plainly a title/],
  ['bike lock,1984\nname,password\na,b', /row 1 above/],
  ['My list\nwifi password: hunter2\nname,password\na,b', /row 2 above/],
  ['wifi;ada;hunter2\nname,password\na,b', /row 1 above/],
  ['"mail", "Username", "ada", "Password", "hunter2", ""', /padded with spaces/],
  ['<?xml version="1.0"?><passwordsafe><entry/></passwordsafe>', /Password Safe's XML/],
  ['<!DOCTYPE KEEPASSX_DATABASE [<!ENTITY a "hunter2">]><database/>', /DTD/],
  ['<!DOCTYPE html><p>hunter2', /a web page/],
  [{ logins: [{ encryptedPassword: 'hunter2' }] }, /Firefox's own/],
  [Buffer.from('SQLite format 3\0\xff\xfe', 'latin1'), /SQLite/],
  [Buffer.from('\x01\xff\0hunter2\xfe\0\0', 'latin1'), /not text/],
  ['otpauth-migration://offline?data=CicKFDEyMzQ1', /cut short/],
])('a guess does not pass for recognition: %j', async (file, cause) => {
  const error = await read(file).catch((refusal) => refusal);
  expect([error.exitCode, error.message]).toEqual([2, expect.stringMatching(cause)]);
  expect(error.message + error.hint).not.toContain('hunter2');
});

test.each([
  [
    'Logins\nExported,2024-01-31\n\nEntry Name,Site URL,Password,TOTP Key\na,b.example,c,AB',
    { a: 'c\nurl: b.example\ntotp: AB\n' },
  ],
  [
    'Title,Address,Password\na,https://b.example,c\nd,1 Elm Street,e',
    { a: 'c\nurl: https://b.example\naddress: https://b.example\n', d: 'e\naddress: 1 Elm Street\n' },
  ],
  [
    '"W","a","user","password","https://b.example","",""',
    { 'W/a': 'password\nusername: user\nurl: https://b.example\n' },
  ],
  ['W,a,,c,,,,$record_uid,x,TFC:Keeper,AB,pin,1', { 'W/a': 'c\npin: 1\ntotp: AB\n' }],
  [
    'a,Username,b,Password,c,a note,,\nd,Username,e,Password,f,Phone,,',
    { a: 'c\nusername: b\n\na note\n', d: 'f\nusername: e\n' },
  ],
  [
    'Name,Login,Pwd,RfFieldsV2,,\na,b,,"Key,,,pwd,c,d","TOTP KEY$,,,txt,AB"',
    { a: 'c,d\nusername: b\nKey: c,d\ntotp: AB\n' },
  ],
  ['Name,Login,Pwd,Rf_fields\na,b,c,User ID$:txt:b,pin:pwd:1:2', { a: 'c\nusername: b\npin: 1:2\n' }],
])('a table is known by its header or its shape: %j', async (file, entries) => {
  expect(await read(file)).toEqual(entries);
});

test.each([
  'url,username,password,extra,name,grouping,fav\nhttp://group,,,,,Work,0\n,,c,,a,Work,0',
  'name,password,folder,type\nHome,,,folder\na,c,Work,',
  'name,password,folder\nWork,,\n,,Home\na,c,Work',
])('a row that is only a folder makes no entry: %j', async (file) => {
  expect(await read(file)).toEqual({ 'Work/a': 'c' });
});

test.each([
  ['Was;Geheim;Wer;Mehr\na;c;b;d', 'title=was, password=Geheim,user=3', { a: 'c\nusername: b\nmehr: d\n' }],
  [
    'a,b,c,d\ne,user,password',
    'title=1,username=2,password=3',
    { a: 'c\nusername: b\ncolumn 4: d\n', e: 'password\nusername: user\n' },
  ],
  ['name,password,pin\na,b,c', 'password=3', { a: 'c\npassword 2: b\n' }],
])('--columns maps %j by %s', async (file, columns, entries) => {
  expect(await read(file, { columns })).toEqual(entries);
});

test.each([
  ['password=9', /column 9, but the table has 2/],
  ['password=0', /cannot use "password=0"/],
  ['colour=1', /cannot use/],
  ['password=Key', /no row near its top has the columns "Key"/],
])('--columns %s is refused', async (columns, cause) => {
  await expect(read('a,b\nc,d', { columns })).rejects.toThrow(cause);
});

test('an unknown table is refused with a guess, which a terminal shows masked and asks about', async () => {
  const file = scratchFile('mail,ada,Hunter-2,https://a.example\nshop,bob,letmein,https://b.example\n');
  const pwm = await vault();
  const guess = (await pwm.fails(2, ['import', file])).match(/--columns (.*)/)[1];
  expect(guess).toBe('title=1,username=2,password=3,url=4');
  for (const [answer, code] of [
    ['n', 2],
    ['y', 0],
  ]) {
    expect(await pwm.names()).toEqual([]);
    const terminal = inTerminal(pwm, `pwm import ${file}`);
    await terminal.answer(/3: password[^]*mail +ada +\*+ +https[^]*Is that right/, answer);
    expect(await terminal.exited).toBe(code);
    expect(terminal.text()).not.toMatch(/Hunter|letmein/);
  }
  const { entries } = await imported(file, '--columns', guess);
  expect([await contents(pwm), entries.shop]).toEqual([
    entries,
    'letmein\nusername: bob\nurl: https://b.example\n',
  ]);
});

test('--format reads a header-less export that a spreadsheet has saved again', async () => {
  const quoted = bytesOf('dashlane-no-header.csv').toString();
  expect(await read(quoted.replaceAll('"', ''), { format: 'dashlane' })).toEqual(await read(quoted));
});

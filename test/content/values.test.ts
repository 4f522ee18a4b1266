// Values on their way into other programs: filters, masks and env files.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse as parseWithDotenv } from 'dotenv';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parse as parseYaml } from 'yaml';
import { parseEnvFile } from '../../src/content/env-file';
import { Masker } from '../../src/content/mask';
import { isLogin } from '../../src/content/references';
import { applyFilters, parseTemplate } from '../../src/content/template';
import { FIXTURES, isMissing, ROOT } from '../support/machine';
import { check } from '../support/seeded';

const AWKWARD = [
  ...'"\'`\\$!#%&*:;|<>(){}[]+/=?@~,- \t\n\r\x01\x1b\x7f\x85\xa0é\u2028\ufeff\uffff😀',
  'null',
  '---',
];
const text = fc.oneof(fc.string({ unit: fc.constantFrom(...AWKWARD) }), fc.string({ unit: 'binary' }));
const samples = fc.sample(text, { seed: 1, numRuns: 500 });

const through = (filter, value) =>
  String(applyFilters(parseTemplate(`{{ pwm://a | ${filter} }}`)[1], Buffer.from(value)));

describe('a value reads back exactly', () => {
  test('from json and yaml', () =>
    check(
      fc.property(text, (value) => {
        expect(JSON.parse(`{"k": ${through('json', value)}}`)).toEqual({ k: value });
        const yaml = through('yaml', value);
        expect(parseYaml(`k: ${yaml}\nl: [${yaml}]`)).toEqual({ k: value, l: [value] });
      }),
    ));

  // Ansible's parser is of YAML 1.1, and stricter about which characters may stand raw.
  test.skipIf(isMissing('ansible-playbook'))('from yaml, in PyYAML', () => {
    const input = samples.map((value) => `- ${through('yaml', value)}\n`).join('');
    const script = 'import json, sys, yaml; print(json.dumps(yaml.safe_load(sys.stdin.buffer)))';
    expect(JSON.parse(String(execFileSync('/usr/bin/python3', ['-c', script], { input })))).toEqual(samples);
  });

  test.each(['sh', 'bash'])('from shell, in %s', (shell) => {
    const values = samples.filter((value) => !value.includes('\0'));
    const input = values.map((value) => `v=${through('shell', value)}; printf '%s\\0' "$v"\n`).join('');
    expect(String(execFileSync(shell, { input })).split('\0').slice(0, -1)).toEqual(values);
  });

  test('from url, as a password and in a query', () =>
    check(
      fc.property(text, (value) => {
        const url = new URL(`postgres://u:${through('url', value)}@host/db?q=${through('url', value)}`);
        expect([url.host, decodeURIComponent(url.password), url.searchParams.get('q')]).toEqual([
          'host',
          value,
          value,
        ]);
      }),
    ));

  test('from base64, binary or not', () =>
    check(
      fc.property(fc.uint8Array(), (bytes) => {
        expect(Uint8Array.from(atob(through('base64', bytes)), (byte) => byte.charCodeAt(0))).toEqual(bytes);
      }),
    ));

  test('or is refused by a filter that cannot hold it', () => {
    for (const filter of ['json', 'yaml', 'shell']) expect(() => through(filter, [0xff])).toThrow(/binary/);
    expect(() => through('shell', 'a\0b')).toThrow(/binary/);
    expect(through('url', [0xff, 0])).toBe('%FF%00');
  });
});

test.each([
  ['pw\nusername: ada', true],
  ['pw\notpauth://totp/x?secret=AA', true],
  ['Site\r\nPassword: pw\r\n', true],
  ['url: alone\n', false],
  ['-----BEGIN KEY-----\nProc-Type: 4,ENCRYPTED\n-----END KEY-----\n', false],
  ['apiVersion: v1\nusers:\n- name: a\n  user:\n    token: t\n', false],
])('whether %j is a login', (content, expected) => expect(isLogin(content)).toBe(expected));

describe('a mask', () => {
  const masked = (secrets, chunks) => {
    const masker = new Masker(secrets.map((secret) => Buffer.from(secret)));
    return String(Buffer.concat([...chunks.map((chunk) => masker.push(Buffer.from(chunk))), masker.end()]));
  };

  test('hides exactly the secrets, overlapping or not, wherever the stream is cut', () => {
    const word = (minLength) => fc.string({ unit: fc.constantFrom('a', 'b', '.'), minLength, maxLength: 5 });
    check(
      fc.property(fc.array(word(1), { maxLength: 3 }), fc.array(word(0)), (secrets, chunks) => {
        const whole = chunks.join('');
        const isSecret = (at) =>
          secrets.some((s) => [...s].some((_, back) => back <= at && whole.startsWith(s, at - back)));
        const expected = [...whole].map((letter, at) => (isSecret(at) ? '*' : letter)).join('');
        expect(masked(secrets, chunks)).toBe(masked(secrets, [whole]));
        expect(masked(secrets, chunks).replace(/\*+/g, '*')).toBe(expected.replace(/\*+/g, '*'));
      }),
      1000,
    );
  });

  test('hides lines, fields and encodings too, but neither a brace nor an empty value', () => {
    const output = ['{ first"pw ', 'first\\"pw ', 'ada@x ', 'a%2Fb%20c YS9iIGM='];
    expect(masked(['first"pw\nuser: ada@x\n{', 'first"pw', 'a/b c', ''], output)).toBe(
      '{ *** *** *** *** ***=',
    );
  });
});

describe('an env file', () => {
  const read = (file) => Object.fromEntries(parseEnvFile(file, 'it'));

  test.each([
    [readFileSync(join(FIXTURES, 'env/env-backtick.env'), 'utf8'), `it's "quoted"`],
    [readFileSync(join(FIXTURES, 'env/env-escaped-single-quote.env'), 'utf8'), "it's"],
    ["\n # note\nexport A='x # \\n'  # note", 'x # \\n'],
    ['A="multi\nline \\"q\\""', 'multi\nline "q"'],
    ['A= a=b # note', 'a=b'],
    ['A=', ''],
    ["A='C:\\temp\\' # it's a folder", 'C:\\temp\\'],
    ['A=`a\\`b\r\nc`', 'a`b\nc'],
    ['A=`begins so', '`begins so'],
    ['A=`a`b', '`a`b'],
  ])('%j', (file, value) => expect(read(file)).toEqual({ A: value }));

  test('is refused by its line number, and never quoted', () => {
    for (const line of ['secret', 'A="secret', 'A="a"secret', "A='a'secret'", '1=secret'])
      expect(() => read(`\n${line}`)).toThrow(/^line 2 of it (?!.*secret)/);
  });

  test('differs from dotenv as the manual says', () => {
    const page = readFileSync(join(ROOT, 'docs/scripting.md'), 'utf8');
    const rows = /\| Line +\| pwm +\| dotenv .*\n.*\n((?:\|.*\n)+)/.exec(page)[1].trim().split('\n');
    const unmark = (cell) =>
      cell
        .trim()
        .replace(/^(`+) ?(.*?) ?\1$/, '$2')
        .replace('⇥', '\t');
    expect(rows.length).toBeGreaterThan(5);
    for (const [line, ours, theirs] of rows.map((row) => row.split('|').slice(1).map(unmark))) {
      if (ours === 'refused') expect(() => read(line)).toThrow(/line 1/);
      else expect(read(line)).toEqual({ A: ours });
      expect(parseWithDotenv(line)).toEqual(theirs === 'skipped' ? {} : { A: theirs });
    }
  });

  test('agrees with dotenv elsewhere', () => {
    const words = (...more) =>
      fc.string({ unit: fc.constantFrom(...'aé $=:/{}', '\\n', '\\r', '\\d', ...more) });
    const quoted = [...'"\'`'].map((mark) =>
      words('#', '\n', ...'"\'`'.replace(mark, '')).map((inner) => mark + inner + mark),
    );
    const line = fc.tuple(
      fc.constantFrom('', ' ', 'export ', '# note\n', '\n'),
      fc.constantFrom('A', 'b_1', 'c.d-e'),
      fc.constantFrom('=', ' = '),
      fc.oneof(words(), ...quoted),
      fc.constantFrom('', ' ', ' # note'),
    );
    check(
      fc.property(fc.array(line, { maxLength: 4 }), fc.constantFrom('\n', '\r\n'), (lines, ending) => {
        const file = lines.map((parts) => parts.join('')).join(ending);
        expect(read(file)).toEqual(parseWithDotenv(file));
      }),
      1000,
    );
  });
});

import { expect, test } from 'vitest';
import { vault } from '../support/machine';
import { inTerminal } from '../support/terminal';

test("pass's show, ls, find and grep read as they do there", async () => {
  const pwm = await vault();
  pwm.web.create('web/Mail', 'p(w)+1\nuser: ada\n');
  pwm.web.create('bank', 'pin 42\n');
  for (const [line, output] of [
    ['show web/Mail', 'p(w)+1\nuser: ada\n'],
    ['show web', 'web/\n└── Mail\n'],
    ['ls', 'bank\nweb/\n└── Mail\n'],
    ['find mail zzz', 'web/\n└── Mail\n'],
    ['grep (w)+', 'web/Mail:\np(w)+1\n'],
    ['grep -in ADA\\|[[:digit:]]\\{2\\}', 'bank:\n1:pin 42\nweb/Mail:\n2:user: ada\n'],
    ['grep -Elw ada|pi', 'web/Mail\n'],
    ['get web/Mail --field username', 'ada\n'],
  ])
    expect(await pwm.ok(line.split(' ')), line).toBe(output);
  expect(await pwm.fails(2, ['grep', '-E', 'hunter2('])).not.toContain('hunter2');
  const terminal = inTerminal(pwm, 'pwm show -c2 web/Mail', { SSH_CONNECTION: 'x' });
  await terminal.waitFor(/line 2/);
  expect(terminal.raw()).toContain(btoa('user: ada'));
});

test("insert, generate and add serve scripts, and only --force drops an entry's other lines", async () => {
  const pwm = await vault();
  const stored = (name) => pwm.web.read(name).content;
  await pwm.ok(['insert', '-m', 'a'], { input: 'one\nuser: ada\n' });
  await pwm.ok(['insert', 'a'], { input: 'two\ntwo\n' });
  await pwm.fails(2, ['insert', 'a'], { input: 'three\nslip\n' });
  expect(stored('a')).toBe('two\nuser: ada\n');
  const printed = await pwm.ok(['generate', '-in', 'a', '12']);
  expect([printed, stored('a')]).toEqual([
    expect.stringMatching(/^[a-z\d]{12}\n$/i),
    `${printed}user: ada\n`,
  ]);
  await pwm.ok(['insert', '-ef', 'a'], { input: 'only\n' });
  await pwm.fails(2, ['add', 'a', '--generate']);
  expect(stored('a')).toBe('only\n');

  await pwm.fails(2, ['add', 'b'], { input: '' });
  await pwm.ok(['add', 'b', '--username', 'ada'], { input: 'piped\n' });
  expect(await pwm.ok(['add', 'c', '--url', 'c.example', '--generate'])).toBe('');
  expect([stored('b'), stored('c')]).toEqual([
    'piped\nusername: ada\n',
    expect.stringMatching(/^\S{24}\nurl: c.example\n$/),
  ]);
});

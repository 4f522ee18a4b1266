import { once } from 'node:events';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { finished, isMissing, lockedVault, machine, scratchFile, vault } from '../support/machine';
import { startMock } from '../support/servers';

const asWindowsSaves = (text) => [
  `\ufeff${text}`,
  Buffer.from(`\ufeff${text}`, 'utf16le'),
  Buffer.from(text, 'utf16le'),
];
const PRINT_ENV = ['node', '-p', 'JSON.stringify(process.env)'];

async function withSecrets() {
  const pwm = await vault();
  await pwm.set('db', 'pä$$ {{ pwm://db }}\nuser: ada\n');
  await pwm.set('a b#%', 'odd\n\n');
  return pwm;
}

describe('run', () => {
  test('resolves flags, files and inherited variables', async () => {
    const pwm = await withSecrets();
    const file =
      '# note\r\nexport USER_NAME = pwm://db#user # who\r\nPLAIN="two\\nlines ü"\r\nFLAG=overridden\r\n';
    for (const saved of [file, ...asWindowsSaves(file)]) {
      const args = [
        'run',
        '--env',
        'FLAG=pwm://db#password',
        '--env-file',
        scratchFile(saved),
        '--',
        ...PRINT_ENV,
      ];
      const env = JSON.parse(await pwm.ok(args, { env: { INHERITED: 'pwm://a%20b%23%25' } }));
      expect(env).toMatchObject({
        FLAG: 'pä$$ {{ pwm://db }}',
        USER_NAME: 'ada',
        PLAIN: 'two\nlines ü',
        INHERITED: 'odd\n',
      });
    }
  });

  test('unlocks once, and starts nothing if a reference or file is bad', async () => {
    const pwm = await lockedVault();
    await pwm.set('db', 'x');
    await pwm.set('blob', Buffer.of(0xff));
    const env = {
      PWM_PASSPHRASE: undefined,
      PWM_PASSPHRASE_COMMAND: `echo >>unlocks; echo ${pwm.env.PWM_PASSPHRASE}`,
    };
    await pwm.ok(['run', '-e', 'A=pwm://db', '-e', 'B=pwm://db#password', 'true'], { env });
    expect(readFileSync(join(pwm.root, 'unlocks'), 'utf8')).toBe('\n');
    const bad = [
      [3, '-e', 'A=pwm://none'],
      [3, '-e', 'A=pwm://db#none'],
      [2, '-e', 'A=plain'],
      [2, '-e', 'A=pwm://%'],
      [2, '-e', 'A=pwm://blob'],
      [2, '-f', scratchFile('oops')],
      [2, '-f', 'nowhere'],
    ];
    for (const [code, ...flags] of bad) await pwm.fails(code, ['run', ...flags, '--', 'touch', 'ran']);
    expect(existsSync(join(pwm.root, 'ran'))).toBe(false);
  });

  test('uses no shell, and passes on arguments, stdin, the exit code and signals', async () => {
    const pwm = machine();
    expect(await pwm.ok(['run', 'echo', '$HOME;', '--offline'])).toBe('$HOME; --offline\n');
    expect(await pwm.run(['run', '--', 'sh', '-c', 'cat; exit 42'], { input: 'in' })).toMatchObject({
      code: 42,
      stdout: 'in',
    });
    expect((await pwm.run(['run', '--', 'sh', '-c', 'kill -TERM $$'])).signal).toBe('SIGTERM');
    await pwm.fails(127, ['run', '--', 'no-such-program']);
    for (const signal of ['SIGTERM', 'SIGINT']) {
      const child = pwm.start([
        'run',
        '--',
        'node',
        '-e',
        `process.on('${signal}', () => process.exit(7)); console.log(); setTimeout(() => {}, 60000)`,
      ]);
      const ended = finished(child);
      await once(child.stdout, 'data');
      child.kill(signal);
      expect((await ended).code).toBe(7);
    }
  });
});

describe('inject', () => {
  test('fills references once, and leaves everything else', async () => {
    const pwm = await withSecrets();
    const template = 'ü={{ pwm://db#password }} {{pwm://db#user}} {{ .Other }}\r\n{{ pwm://a b%23%25 }}';
    for (const input of [template, ...asWindowsSaves(template)]) {
      expect(await pwm.ok(['inject'], { input })).toBe('ü=pä$$ {{ pwm://db }} ada {{ .Other }}\r\nodd\n');
    }
  });

  test('writes a private file, or nothing at all', async () => {
    const pwm = await withSecrets();
    const output = join(pwm.root, 'out');
    writeFileSync(output, 'before', { mode: 0o644 });
    await pwm.fails(3, ['inject'], { input: '{{ pwm://db }} {{ pwm://none }}' });
    await pwm.fails(3, ['inject', '-o', output], { input: '{{ pwm://db#none }}' });
    expect(await pwm.fails(2, ['inject', '-o', output], { input: '\n{{ pwm://db }' })).toMatch(/line 2/);
    expect(readFileSync(output, 'utf8')).toBe('before');
    await pwm.ok(['inject', '-i', scratchFile('{{ pwm://db#user }}'), '-o', output]);
    expect([readFileSync(output, 'utf8'), statSync(output).mode & 0o777]).toEqual(['ada', 0o600]);
  });
});

describe('git-credential', () => {
  test.skipIf(isMissing('git'))('lets real git store, use and erase a login', async () => {
    const pwm = await vault();
    let password = 'first';
    const server = await startMock(({ headers, url }, response) => {
      if (headers.authorization !== `Basic ${btoa(`ada:${password}`)}`)
        response.writeHead(401, { 'www-authenticate': 'Basic' }).end();
      else
        response.end(
          url.includes('info/refs') ? `${'a'.repeat(40)}\trefs/heads/main\n` : 'ref: refs/heads/main\n',
        );
    });
    const env = { GIT_TERMINAL_PROMPT: '0', GIT_CONFIG_NOSYSTEM: '1' };
    const git = (url) =>
      pwm.shell(`git -c 'credential.helper=!pwm git-credential' ls-remote ${url}/repo`, { env });
    expect((await git(server.url)).code).not.toBe(0);
    expect((await git(server.url.replace('//', '//ada:first@'))).code).toBe(0);
    expect((await git(server.url)).stdout).toContain('refs/heads/main');
    password = 'second';
    expect((await git(server.url)).code).not.toBe(0);
    expect([await pwm.names(), await pwm.names('--deleted')]).toEqual([
      [],
      [`git/http/${server.url.slice(7)}/ada`],
    ]);
  });

  test('matches protocol and host exactly', async () => {
    const pwm = await vault();
    const ask = (action, input) =>
      pwm.ok(['git-credential', action], { input: `${input.replaceAll(' ', '\n')}\n\n` });
    await ask('store', 'protocol=https host=example.org username=a/b password=p=1');
    await ask('erase', 'protocol=https host=example.org username=a/b password=stale');
    expect(await ask('get', 'protocol=https host=example.org path=any.git')).toBe(
      'username=a/b\npassword=p=1\n',
    );
    const others = [
      'http host=example.org',
      'https host=example.org:8443',
      'https host=example.or',
      'https host=example.org.test',
      'https host=example.org/a',
      'https host=example.org username=b',
      'https',
    ];
    for (const other of others) expect(await ask('get', `protocol=${other}`)).toBe('');
  });
});

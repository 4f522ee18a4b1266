import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { machine, PASSPHRASE, ROOT, scratch, scratchFile } from '../support/machine';
import { startBucket } from '../support/servers';
import { inTerminal } from '../support/terminal';

const FILE = 'pwm-standalone.cjs';

function build(checkout) {
  const folder = scratch();
  execFileSync(process.execPath, [join(checkout, 'scripts/standalone.mjs'), folder], { stdio: 'pipe' });
  expect(readdirSync(folder)).toEqual([FILE]);
  return join(folder, FILE);
}

test('two checkouts build the same bytes, which ask for nothing but Node', () => {
  const other = scratch();
  for (const part of ['LICENSE', 'package.json', 'tsconfig.json', 'tsup.config.ts', 'scripts', 'src'])
    cpSync(join(ROOT, part), join(other, part), { recursive: true });
  execFileSync('cp', ['-a', join(ROOT, 'node_modules'), other]);
  const code = readFileSync(build(ROOT), 'utf8');
  expect(readFileSync(build(other), 'utf8') === code).toBe(true);

  // Outside strings and comments, which tell of packages that pwm does not use.
  const wanted = [...code.matchAll(/^[^'`/\n]*\b(?:require|import)\("([^"]+)"\)/gm)].map(([, name]) => name);
  expect(wanted).toContain('node:crypto');
  expect(wanted.filter((name) => !isBuiltin(name) && !/^(AppKit|Foundation)$/.test(name))).toEqual([]);
  expect(code).toMatch(/^\/\/ commander [\d.]+ \(MIT\)$/m);
});

test('alone in a folder, it runs the commands that load packages, a bucket and the agent', async () => {
  const bucket = await startBucket();
  const pwm = machine(PASSPHRASE, bucket.env, build(ROOT));
  expect(await pwm.ok(['man'])).toBe(await machine().ok(['man']));
  await pwm.ok(['init', '--no-stretch', ...bucket.flags]);
  await pwm.ok(['config', 'set', 'remote-timeout', '30s']);
  pwm.configure({ 'agent-auto-start': 'false' });
  const prompted = inTerminal(pwm, 'pwm status');
  await prompted.answer(/Passphrase:/, PASSPHRASE);
  expect(await prompted.exited).toBe(0);

  await pwm.unlock();
  await pwm.ok(['import', scratchFile('name,password\nsite,secret', 'logins.csv'), '--strict']);
  expect(pwm.web.decrypt(await bucket.read(pwm.web.idOf('site'))).content).toMatch(/^secret/);
  expect(await pwm.json(['status'])).toMatchObject({ unlocked: true });
  const password = ['--password-file', scratchFile('for the database')];
  await pwm.ok(['export', '--format', 'kdbx', '--output', 'out.kdbx', ...password]);
  await pwm.ok(['import', 'out.kdbx', '--prefix', 'again', ...password]);
  expect(await pwm.ok(['export', '--format', 'csv'])).toContain('secret');
  expect(await pwm.ok(['run', '--', 'printenv', 'SECRET'], { env: { SECRET: 'pwm://site#password' } })).toBe(
    'secret\n',
  );
  expect(await pwm.fails(1, ['get', 'site', '--clip'])).toMatch(/clipboard: none is available/);

  expect(await pwm.ok(['ssh', 'generate', 'key'])).toMatch(/^ssh-ed25519 /);
  const PWM_TOKEN = (await pwm.ok(['grant', 'add', 'job', 'site'])).trim();
  const holder = machine(PASSPHRASE, { ...bucket.env, PWM_PASSPHRASE: undefined, PWM_TOKEN }, pwm.program);
  expect(await holder.get('site')).toMatch(/^secret/);

  await pwm.ok(['export', '--format', 'encrypted', '--output', 'backup']);
  const args = ['recover', '--profile', 'new', '--from', 'backup', '--stdout'];
  expect(JSON.parse(await pwm.ok(args, { env: { PWM_PASSPHRASE: PASSPHRASE } })).entries).toHaveLength(3);
});

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import loader from '../../bin/load.js';
import { ROOT, scratchFile, vault } from '../support/machine';

test('get on a local vault loads no package, and its bundle holds no importer', async () => {
  const pwm = await vault();
  await pwm.set('a', 'b');
  const hook = scratchFile(
    "process.on('exit', () => fs.writeSync(2, Object.keys(require.cache).join('\\n'))); const fs = require('fs');",
    'hook.cjs',
  );
  const { stderr } = await pwm.run(['get', 'a'], { node: ['--require', hook] });
  expect(stderr.split('\n')).toEqual([hook, join(ROOT, 'bin/pwm.js'), join(ROOT, 'bin/load.js')]);
  expect(readFileSync(join(ROOT, 'dist/cli.js'), 'utf8')).not.toMatch(/bitwarden|kdbx|deletetoken/i);
});

test('V8 accepts the compiled form that the build left', () => {
  expect(loader.compile(readFileSync(loader.cache)).cachedDataRejected).toBe(false);
});

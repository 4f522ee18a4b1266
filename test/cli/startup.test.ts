import { readdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { lockedVault, ROOT, scratchFile } from '../support/machine';

test('get loads no package, and through the agent not even the commands', async () => {
  const pwm = await lockedVault();
  await pwm.set('a', 'b');
  const hook = scratchFile(
    "process.on('exit', () => fs.writeSync(2, Object.keys(require.cache).slice(1).join('\\n'))); const fs = require('fs');",
    'hook.cjs',
  );
  const loaded = async () =>
    (await pwm.run(['get', 'a'], { node: ['--require', hook] })).stderr
      .split('\n')
      .map((path) => relative(ROOT, path));
  expect(await loaded()).toEqual(['bin/pwm.js', 'dist/start.js', 'dist/scripted.js']);
  await pwm.startAgent();
  expect(await loaded()).toEqual(['bin/pwm.js', 'dist/start.js']);
});

test('the build holds only text that can be read', () => {
  expect(readdirSync(join(ROOT, 'dist')).filter((name) => !/\.(c?js|1)$/.test(name))).toEqual([]);
});

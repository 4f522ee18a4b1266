import { expect, test } from 'vitest';
import { crashAtEveryStep } from '../support/crashes';
import { vault } from '../support/machine';

test.each([
  ['mv work/ job/', ['job/a', 'job/b']],
  ['cp -r work/ job/', ['job/a', 'job/b', 'work/a', 'work/b']],
  ['rm -r work/', []],
  ['rm work/a work/b', []],
])('`%s` can be run again after a crash at any step', async (line, names) => {
  const pwm = await vault();
  for (const name of ['a', 'b']) await pwm.set(`work/${name}`, name);
  const args = line.split(' ');
  // A proxy setting that the agent does not share keeps the command in the process that is to crash.
  const steps = await crashAtEveryStep(pwm, [pwm.data], args, { env: { NO_PROXY: 'x' } }, async (step) => {
    await pwm.ok(args);
    expect(pwm.web.names(), `step ${step}`).toEqual(names);
    for (const name of names) expect(pwm.web.read(name).content).toBe(name.at(-1));
    if (!names.includes('work/a')) expect(pwm.web.read('work/a').content).toBeUndefined();
  });
  expect(steps).toBeGreaterThan(8);
});

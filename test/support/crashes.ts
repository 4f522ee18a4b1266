import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { scratch } from './machine';

/** Runs the command from the same start again and again, killed one write step later each time, until it finishes. */
export async function crashAtEveryStep(pwm, folders, args, options, inspect) {
  const saved = scratch();
  folders.forEach((folder, position) => cpSync(folder, join(saved, `${position}`), { recursive: true }));
  for (let step = 1; ; step++) {
    const env = { ...options.env, CRASH_AT: String(step) };
    const { signal, code, stderr } = await pwm.run(args, {
      ...options,
      env,
      node: ['--require', join(import.meta.dirname, 'crash.cjs')],
    });
    if (signal === null) {
      expect(code, stderr).toBe(0);
      return step - 1;
    }
    await inspect(step);
    folders.forEach((folder, position) => {
      rmSync(folder, { recursive: true, maxRetries: 5 });
      cpSync(join(saved, `${position}`), folder, { recursive: true });
    });
  }
}

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { agentVault, isMissing } from '../support/machine';
import { inTerminal } from '../support/terminal';

const SHELLS = {
  bash: ['bash --norc', 'source <(pwm completion bash)'],
  zsh: ['zsh -f', 'source <(pwm completion zsh)'],
  fish: ['fish --no-config', 'pwm completion fish | source'],
};
const NAMES = ['a $(touch pwned) `touch pwned`; x', 'b it\'s "q" \\ !! *', 'c:d=e@f ü🔑'];

describe.each(Object.keys(SHELLS))('in %s', (shell) => {
  test.skipIf(isMissing(shell))(
    'completes commands, flags, fields and any name, and never prompts',
    async () => {
      const pwm = await agentVault();
      for (const [number, name] of NAMES.entries()) await pwm.set(name, `found-${number}`);
      const terminal = inTerminal(pwm, SHELLS[shell][0]);
      const enter = async (keys, expected) => {
        terminal.type(`${keys}\r`);
        await terminal.waitFor(expected);
      };
      await enter(`${SHELLS[shell][1]}; printf 'load%s\\n' ed`, /loaded/);
      await enter('pwm generate-p\t--wo\t2', /25.8 bits/);
      await enter('pwm config ge\tclip-\t', /45s/);
      await pwm.set('fields', 'pw\nrecovery: found-field\n');
      await enter('pwm get fields --field rec\t', /found-field/);
      for (const [typed, number] of [
        ['a', 0],
        ['b', 1],
        ['c:d=', 2],
        ['a\\ ', 0],
        ['"a', 0],
        ["'c", 2],
      ]) {
        await enter(`pwm --offline get ${typed}\t`, new RegExp(`found-${number}`));
      }
      expect(existsSync(join(pwm.root, 'pwned'))).toBe(false);
      await pwm.ok(['lock']);
      await enter("true; pwm get a\t\x15printf 'end%s\\n' ed", /ended/);
      expect(terminal.text()).not.toContain('Passphrase');
    },
  );
});

import { Command } from '@commander-js/extra-typings';
import { parseInteger } from '../common/quantities';
import { quote } from '../common/text';
import { codeAt, totpIn } from '../content/otp';
import { defineCommand } from './shared/define';
import { CLIP } from './shared/options';
import { readEntry } from './shared/read-entry';

const syntax = new Command('otp')
  .description("print an entry's one-time code")
  .argument('<name>')
  .addOption(CLIP)
  .option('--at <seconds>', 'the code at this Unix time');

export const otpCommand = defineCommand(syntax, {
  examples: ['pwm otp mail/work --clip'],
  inAgent: () => 'reads',
  async run(context, [name], options) {
    const at =
      options.at === undefined ? undefined : parseInteger(options.at, '--at', 0, Number.MAX_SAFE_INTEGER);
    const totp = totpIn((await readEntry(context, name)).content);
    const seconds = at ?? Math.floor(Date.now() / 1000);
    const code = codeAt(totp, seconds);
    if (options.clip) {
      await context.terminal.copyToClipboard(
        code,
        `the code for ${quote(name)}`,
        context.settings['clip-timeout'],
      );
    } else context.terminal.print(`${code}\n`);
    context.terminal.confirm(`Valid for ${totp.period - (seconds % totp.period)} s.`);
  },
});

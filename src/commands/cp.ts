import { Command } from '@commander-js/extra-typings';
import { quote } from '../common/text';
import { copy } from '../vault/operations';
import { defineCommand } from './shared/define';

const syntax = new Command('cp')
  .description("copy an entry's content")
  .argument('<name>')
  .argument('<new-name>')
  .option('--force', 'replace an entry that has the new name');

export const cpCommand = defineCommand(syntax, {
  examples: ['pwm cp wifi/home wifi/guest'],
  inAgent: () => 'writes',
  async run(context, [from, to], options) {
    await copy(await context.openVault(), from, to, options.force);
    context.terminal.confirm(`Copied ${quote(from)} to ${quote(to)}.`);
  },
});

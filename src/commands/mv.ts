import { Command } from '@commander-js/extra-typings';
import { quote } from '../common/text';
import { move } from '../vault/operations';
import { defineCommand } from './shared/define';

const syntax = new Command('mv')
  .description('rename an entry, with its history')
  .argument('<name>')
  .argument('<new-name>')
  .option('--force', 'replace an entry that has the new name');

export const mvCommand = defineCommand(syntax, {
  examples: ['pwm mv github work/github'],
  inAgent: () => 'writes',
  async run(context, [from, to], options) {
    await move(await context.openVault(), from, to, options.force);
    context.terminal.confirm(`Moved ${quote(from)} to ${quote(to)}.`);
  },
});

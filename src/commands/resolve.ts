import { Command } from '@commander-js/extra-typings';
import { quote } from '../common/text';
import { resolve, versionOf } from '../vault/operations';
import { defineCommand } from './shared/define';

const syntax = new Command('resolve')
  .description('settle a conflict; the other side stays in history')
  .argument('<name>')
  .option('--rev <rev>', 'keep this revision, not the one shown');

export const resolveCommand = defineCommand(syntax, {
  examples: ['pwm resolve github', 'pwm resolve github --rev 3f9a1c'],
  inAgent: () => 'writes',
  async run(context, [name], { rev }) {
    const vault = await context.openVault();
    const entry = await vault.get(name);
    const { content } = rev === undefined ? entry : versionOf(entry, rev);
    if (entry.conflicts.length === 0) {
      context.terminal.tell(`${quote(name)} has no conflict, so nothing was changed.`);
      return;
    }
    await resolve(vault, entry, content);
    context.terminal.confirm(`Resolved ${quote(name)}. The other side stays in its history.`);
  },
});

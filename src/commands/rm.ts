import { Command } from '@commander-js/extra-typings';
import { quote } from '../common/text';
import { remove } from '../vault/operations';
import { defineCommand } from './shared/define';
import { purgeAndExplain } from './shared/purge';

const syntax = new Command('rm')
  .description('delete an entry; `restore` undoes it')
  .argument('<name>')
  .option('--purge', 'also drop its contents from every store, for good')
  .option('-f, --force', 'also give up an entry of which no good copy is left');

export const rmCommand = defineCommand(syntax, {
  examples: ['pwm rm old/forum'],
  inAgent: () => 'writes',
  async run(context, [name], { purge, force }) {
    const vault = await context.openVault({ insist: purge });
    // Purging alone also takes an entry that is deleted already.
    if (!purge || force) await remove(vault, name, force);
    if (purge) await purgeAndExplain(context, vault, name, true);
    else context.terminal.confirm(`Deleted ${quote(name)}. \`pwm restore\` brings it back.`);
  },
});

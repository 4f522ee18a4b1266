import { Command } from '@commander-js/extra-typings';
import { compareNames } from '../vault/merge/index-rows';
import { defineCommand } from './shared/define';
import { visitAll } from './shared/read-entry';

const syntax = new Command('conflicts')
  .description('list entries with edits that could not be merged')
  .option('--json', 'print JSON');

export const conflictsCommand = defineCommand(syntax, {
  examples: ['pwm conflicts'],
  inAgent: () => 'reads',
  async run(context, _, options) {
    const found: { name: string; shown: string[]; others: string[] }[] = [];
    const incomplete = await visitAll(
      await context.openVault(),
      ({ name, shown, conflicts }) => {
        if (conflicts.length > 0)
          found.push({ name, shown: shown.map(({ id }) => id), others: conflicts.map(({ id }) => id) });
      },
      context.terminal.progressBar('Reading'),
    );
    found.sort((a, b) => compareNames(a.name, b.name));
    if (options.json) context.terminal.printJson(found);
    else
      context.terminal.printTable(
        found.map(({ name, shown, others }) => [
          name,
          `shown ${shown.join('+')}`,
          `other ${others.join(', ')}`,
        ]),
      );
    if (incomplete) throw incomplete;
    context.terminal.confirm(
      found.length > 0
        ? 'Compare with `pwm get NAME --rev REV`, then run `pwm resolve NAME [--rev REV]`.'
        : 'No conflicts.',
    );
  },
});

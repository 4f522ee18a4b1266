import { Command } from '@commander-js/extra-typings';
import { pickEntry } from './finder/finder';
import { defineCommand } from './shared/define';
import { editEntry } from './shared/edit-entry';
import { noteIfByHand, warnOfConflict } from './shared/read-entry';

const syntax = new Command('edit')
  .description('change an entry in $EDITOR; with no name, pick one')
  .argument('[name]');

export const editCommand = defineCommand(syntax, {
  examples: ['pwm edit mail/work'],
  async run(context, [given]) {
    const { outcome, saved } = await editEntry(context, given ?? (await pickEntry(context, 'edit')));
    if (!saved) {
      context.terminal.tell(outcome);
      return;
    }
    if (saved.shown.length > 1) context.terminal.tell('Merged with a change made elsewhere meanwhile.');
    warnOfConflict(context, saved);
    context.terminal.confirm(outcome);
    await noteIfByHand(context, saved.name);
  },
});

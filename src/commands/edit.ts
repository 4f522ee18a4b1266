import { Command } from '@commander-js/extra-typings';
import { quote } from '../common/text';
import { bytesToContent, contentToBytes } from '../content/binary';
import { editPrivately } from '../terminal/editor';
import { nameToWrite, readForEditing, setFrom } from '../vault/operations';
import { defineCommand } from './shared/define';
import { warnOfConflict } from './shared/read-entry';

const syntax = new Command('edit').description('change an entry in $VISUAL or $EDITOR').argument('<name>');

export const editCommand = defineCommand(syntax, {
  examples: ['pwm edit mail/work'],
  async run(context, [typed]) {
    const vault = await context.openVault();
    const name = await nameToWrite(vault, typed);
    const { history, content } = await readForEditing(vault, name);
    const before = contentToBytes(content);
    const after = await editPrivately(before);
    // Most editors add a final newline to a file that they only saved.
    if (after.equals(before) || after.equals(Buffer.concat([before, Buffer.from('\n')]))) {
      context.terminal.tell('No change.');
      return;
    }
    const edited = bytesToContent(after);
    // Opened again, because the vault may have moved, or a remote come back, while the editor was open.
    const saved = await setFrom(await context.openVault(), name, history, edited);
    if (saved.shown.length > 1) context.terminal.tell('Merged with a change made elsewhere meanwhile.');
    warnOfConflict(context, saved);
    context.terminal.confirm(`Saved ${quote(name)}.`);
  },
});

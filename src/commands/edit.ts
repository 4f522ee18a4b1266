import { quote } from '../common/text';
import { bytesToContent, contentToBytes } from '../content/binary';
import type { Context } from '../context';
import { editPrivately } from '../terminal/editor';
import { confirmOnTerminal, tell } from '../terminal/output';
import { nameToWrite, readForEditing, setFrom } from '../vault/operations';
import { warnOfConflict } from './shared/read-entry';

export async function run(context: Context, [typed]: [string]): Promise<void> {
  const vault = await context.openVault();
  const name = await nameToWrite(vault, typed);
  const { history, content } = await readForEditing(vault, name);
  const before = contentToBytes(content);
  const after = await editPrivately(before);
  // Most editors add a final newline to a file that they only saved.
  if (after.equals(before) || after.equals(Buffer.concat([before, Buffer.from('\n')]))) {
    tell('No change.');
    return;
  }
  const edited = bytesToContent(after);
  // Opened again, because the vault may have moved, or a remote come back, while the editor was open.
  const saved = await setFrom(await context.openVault(), name, history, edited);
  if (saved.shown.length > 1) tell('Merged with a change made elsewhere meanwhile.');
  warnOfConflict(saved);
  confirmOnTerminal(`Saved ${quote(name)}.`);
}

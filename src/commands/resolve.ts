import { quote } from '../common/text';
import type { Context } from '../context';
import { confirmOnTerminal, tell } from '../terminal/output';
import { resolve, versionOf } from '../vault/operations';

export async function run(context: Context, [name]: [string], { rev }: { rev?: string }): Promise<void> {
  const vault = await context.openVault();
  const entry = await vault.get(name);
  const { content } = rev === undefined ? entry : versionOf(entry, rev);
  if (entry.conflicts.length === 0) {
    tell(`${quote(name)} has no conflict, so nothing was changed.`);
    return;
  }
  await resolve(vault, entry, content);
  confirmOnTerminal(`Resolved ${quote(name)}. The other side stays in its history.`);
}

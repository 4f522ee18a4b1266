import { quote } from '../common/text';
import type { Context } from '../context';
import { confirmOnTerminal } from '../terminal/output';
import { remove } from '../vault/operations';
import { purgeAndExplain } from './shared/purge';

export async function run(
  context: Context,
  [name]: [string],
  { purge, force }: { purge?: boolean; force?: boolean },
): Promise<void> {
  const vault = await context.openVault({ insist: purge });
  // Purging alone also takes an entry that is deleted already.
  if (!purge || force) await remove(vault, name, force);
  if (purge) await purgeAndExplain(context, vault, name, true);
  else confirmOnTerminal(`Deleted ${quote(name)}. \`pwm restore\` brings it back.`);
}

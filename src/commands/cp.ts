import { quote } from '../common/text';
import type { Context } from '../context';
import { confirmOnTerminal } from '../terminal/output';
import { copy } from '../vault/operations';

export async function run(
  context: Context,
  [from, to]: [string, string],
  options: { force?: boolean },
): Promise<void> {
  await copy(await context.openVault(), from, to, options.force);
  confirmOnTerminal(`Copied ${quote(from)} to ${quote(to)}.`);
}

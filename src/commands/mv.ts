import { quote } from '../common/text';
import type { Context } from '../context';
import { confirmOnTerminal } from '../terminal/output';
import { move } from '../vault/operations';

export async function run(
  context: Context,
  [from, to]: [string, string],
  options: { force?: boolean },
): Promise<void> {
  await move(await context.openVault(), from, to, options.force);
  confirmOnTerminal(`Moved ${quote(from)} to ${quote(to)}.`);
}

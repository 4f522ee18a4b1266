import { quote } from '../common/text';
import type { Context } from '../context';
import { confirmOnTerminal } from '../terminal/output';
import { restore } from '../vault/operations';

export async function run(context: Context, [name]: [string], options: { rev?: string }): Promise<void> {
  await restore(await context.openVault(), name, options.rev);
  confirmOnTerminal(`Restored ${quote(name)}.`);
}

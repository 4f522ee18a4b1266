import { refusal } from '../common/errors';
import type { Context } from '../context';
import { hasVault } from '../home/unlock';
import { isInteractive } from '../terminal/tty';

export async function run(context: Context): Promise<void> {
  if (!isInteractive()) throw refusal('no command was given', 'Usage: pwm COMMAND. See `pwm --help`.');
  const command = hasVault(context.paths, context.vaultFile) ? await import('./get') : await import('./init');
  await command.run(context, [], {});
}

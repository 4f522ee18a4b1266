import { refusal } from '../common/errors';
import type { Context } from '../context';
import { hasVault } from '../home/unlock';
import { isInteractive } from '../terminal/tty';

/** The command that plain `pwm` stands for, unless it opens the finder. */
export function bareCommandLine(context: Context): string[] | undefined {
  if (!isInteractive()) throw refusal('no command was given', 'Usage: pwm COMMAND. See `pwm --help`.');
  if (!hasVault(context.paths, context.vaultFile)) return ['init'];
  return context.terminal.isTerminal(1) ? undefined : ['get'];
}

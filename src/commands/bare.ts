import { refusal } from '../common/errors';
import type { Context } from '../context';
import { hasVault } from '../home/unlock';
import { isInteractive } from '../terminal/tty';

/** The command that plain `pwm` stands for. */
export function bareCommandLine({ paths, vaultFile }: Context): string[] {
  if (!isInteractive()) throw refusal('no command was given', 'Usage: pwm COMMAND. See `pwm --help`.');
  return [hasVault(paths, vaultFile) ? 'get' : 'init'];
}

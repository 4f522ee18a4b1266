// A generated password: its options, and handing it over once it is saved.
import { Option } from '@commander-js/extra-typings';
import { refusal } from '../../common/errors';
import { parseInteger } from '../../common/quantities';
import { CHARACTER_CLASSES, generatePassword } from '../../content/generate';
import type { Context } from '../../context';

const DEFAULT_LENGTH = '24';

export const LENGTH = new Option(
  '-l, --length <count>',
  `characters to generate (default: ${DEFAULT_LENGTH})`,
);
export const NO_SYMBOLS = new Option('--no-symbols', 'generate no symbols');
export const PRINT = new Option('--print', 'print what was generated');

interface Shape {
  length?: string;
  symbols: boolean;
  digits?: boolean;
  chars?: string;
}

export function generate({ length = DEFAULT_LENGTH, symbols, digits = true, chars }: Shape): string {
  if (chars !== undefined && (new Set(chars).size < 2 || /\p{Cc}/u.test(chars))) {
    throw refusal('--chars needs at least two different, printable characters');
  }
  const classes = CHARACTER_CLASSES;
  const usual = [classes.lower, classes.upper, digits && classes.digits, symbols && classes.symbols];
  return generatePassword(
    parseInteger(length, 'the length', 1, 4096),
    chars ? [chars] : usual.filter((members) => members !== false),
  );
}

export async function handOver(
  context: Context,
  password: string,
  { print, clip }: { print?: boolean; clip?: boolean },
): Promise<void> {
  const { terminal, settings } = context;
  if (print) terminal.print(`${password}\n`);
  if (clip) await terminal.copyToClipboard(password, 'the new password', settings['clip-timeout']);
  if (!print && !clip) terminal.confirm('To copy what was generated, open the entry with plain `pwm`.');
}

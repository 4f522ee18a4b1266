import { refusal } from '../common/errors';
import { parseInteger } from '../common/quantities';
import { BITS_PER_WORD, DEFAULT_WORDS, generatePassphrase } from '../content/strength';
import type { Context } from '../context';
import { print, tell } from '../terminal/output';

export function run(_: Context, __: [], options: { words?: string; separator?: string }): void {
  const words =
    options.words === undefined ? DEFAULT_WORDS : parseInteger(options.words, '--words', 1, 10_000);
  if (/[\r\n]/.test(options.separator ?? '')) throw refusal('the separator cannot be a line break');
  print(`${generatePassphrase(words, options.separator)}\n`);
  tell(`${(words * BITS_PER_WORD).toFixed(1)} bits of entropy`);
}

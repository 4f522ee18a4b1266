import { refusal } from '../common/errors';
import { Limit } from '../common/limits';
import { parseInteger } from '../common/quantities';
import { decodeText, quote, withoutFinalNewline } from '../common/text';
import { bytesToContent, unarmour } from '../content/binary';
import { withField } from '../content/fields';
import type { Context } from '../context';
import { readStdin } from '../terminal/input';
import { confirmOnTerminal, print, tell, warn } from '../terminal/output';
import { isTerminal } from '../terminal/tty';
import { nameToWrite, set } from '../vault/operations';
import { warnOfConflict } from './shared/read-entry';

interface Options {
  multiline?: boolean;
  field?: string;
  generate?: boolean;
  length?: string;
  symbols?: false;
  digits?: false;
  chars?: string;
  print?: boolean;
  clip?: boolean;
}

const DEFAULT_LENGTH = '24';

async function generate({ length = DEFAULT_LENGTH, symbols, digits, chars }: Options): Promise<string> {
  const { CHARACTER_CLASSES: classes, generatePassword } = await import('../content/generate');
  if (chars !== undefined && (new Set(chars).size < 2 || /\p{Cc}/u.test(chars))) {
    throw refusal('--chars needs at least two different, printable characters');
  }
  const usual = [classes.lower, classes.upper, digits ?? classes.digits, symbols ?? classes.symbols];
  return generatePassword(
    parseInteger(length, '--length', 1, 4096),
    chars ? [chars] : usual.filter((members) => members !== false),
  );
}

async function readValue(name: string, { field, multiline }: Options): Promise<string> {
  if (isTerminal(0) && !multiline) {
    const typed = await (
      await import('../terminal/prompts')
    ).askSecretTwice(`${field === undefined ? 'Password' : quote(field)} for ${quote(name)}:`);
    if (typed === '') throw refusal('nothing was typed, so nothing was changed');
    return typed;
  }
  if (isTerminal(0)) tell('Type the lines, then press Ctrl-D on an empty one.');
  const bytes = await readStdin('the content', Limit.contentBytes);
  if (bytes.length === 0)
    warn('stdin was empty, so the value is now empty', 'If that was a mistake, `pwm restore` undoes it.');
  if (field === undefined) return bytesToContent(bytes);
  const value = withoutFinalNewline(decodeText(bytes, "a field's value"));
  if (!multiline && /[\r\n]/.test(value))
    throw refusal('the value has several lines', 'Pass --multiline to store it as a block.');
  return value;
}

export async function run(context: Context, [typed]: [string], options: Options): Promise<void> {
  const forGenerator = [
    options.length,
    options.symbols,
    options.digits,
    options.chars,
    options.print,
    options.clip,
  ];
  if (!options.generate && forGenerator.some((option) => option !== undefined)) {
    throw refusal('that option goes with --generate', 'See `pwm set --help`.');
  }
  if (options.generate && options.multiline) throw refusal('--generate and --multiline exclude each other');
  const generated = options.generate ? await generate(options) : undefined;
  const vault = await context.openVault();
  const name = await nameToWrite(vault, typed);
  const value = generated ?? (await readValue(name, options));

  const field = options.field ?? (options.generate && 'password');
  const changeField = (shown: string): string => {
    if (unarmour(shown))
      throw refusal(`${quote(name)} is a binary file, and has no fields`, 'Use another entry.');
    return withField(shown, field || '', value);
  };
  warnOfConflict(await set(vault, name, typeof field === 'string' ? changeField : value));
  confirmOnTerminal(
    `Saved ${quote(name)}.${generated && !options.print && !options.clip ? ' `pwm get` shows the new password.' : ''}`,
  );
  if (options.print) print(`${value}\n`);
  if (options.clip) {
    const { copyToClipboard } = await import('../terminal/clipboard');
    await copyToClipboard(value, 'the new password', context.settings['clip-timeout']);
  }
}

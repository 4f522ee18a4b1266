import { Command } from '@commander-js/extra-typings';
import { refusal } from '../common/errors';
import { Limit } from '../common/limits';
import { parseInteger } from '../common/quantities';
import { decodeText, quote, withoutFinalNewline } from '../common/text';
import { bytesToContent, unarmour } from '../content/binary';
import { withField } from '../content/fields';
import { CHARACTER_CLASSES, generatePassword } from '../content/generate';
import type { Context } from '../context';
import { askSecretTwice } from '../terminal/prompts';
import { nameToWrite, set } from '../vault/operations';
import { defineCommand } from './shared/define';
import { CLIP } from './shared/options';
import { warnOfConflict } from './shared/read-entry';

const syntax = new Command('set')
  .description('store a secret from stdin, a hidden prompt or the generator')
  .argument('<name>')
  .option('-m, --multiline', 'type several lines, and end with Ctrl-D')
  .option('-f, --field <key>', 'change one field and leave the rest')
  .option('-g, --generate', 'generate the password, or the field, and leave the rest')
  .option('-l, --length <count>', 'characters to generate (default: 24)')
  .option('--no-symbols', 'generate no symbols')
  .option('--no-digits', 'generate no digits')
  .option('--chars <characters>', 'generate from exactly these characters')
  .option('--print', 'print what was generated')
  .addOption(CLIP);

type Options = ReturnType<typeof syntax.opts>;

const DEFAULT_LENGTH = '24';

function generate({ length = DEFAULT_LENGTH, symbols, digits, chars }: Options): string {
  if (chars !== undefined && (new Set(chars).size < 2 || /\p{Cc}/u.test(chars))) {
    throw refusal('--chars needs at least two different, printable characters');
  }
  const classes = CHARACTER_CLASSES;
  const usual = [classes.lower, classes.upper, digits && classes.digits, symbols && classes.symbols];
  return generatePassword(
    parseInteger(length, '--length', 1, 4096),
    chars ? [chars] : usual.filter((members) => members !== false),
  );
}

async function readValue(context: Context, name: string, { field, multiline }: Options): Promise<string> {
  if (context.terminal.isTerminal(0) && !multiline) {
    const typed = await askSecretTwice(
      `${field === undefined ? 'Password' : quote(field)} for ${quote(name)}:`,
    );
    if (typed === '') throw refusal('nothing was typed, so nothing was changed');
    return typed;
  }
  if (context.terminal.isTerminal(0))
    context.terminal.tell('Type the lines, then press Ctrl-D on an empty one.');
  const bytes = await context.terminal.readStdin('the content', Limit.contentBytes);
  if (bytes.length === 0)
    context.terminal.warn(
      'stdin was empty, so the value is now empty',
      'If that was a mistake, `pwm restore` undoes it.',
    );
  if (field === undefined) return bytesToContent(bytes);
  const value = withoutFinalNewline(decodeText(bytes, "a field's value"));
  if (!multiline && /[\r\n]/.test(value))
    throw refusal('the value has several lines', 'Pass --multiline to store it as a block.');
  return value;
}

export const setCommand = defineCommand(syntax, {
  examples: [
    'pwm set github',
    'pwm set github --field username',
    'pwm set bank --generate --length 20 --clip',
  ],
  inAgent: (terminal, _, { generate, multiline }) =>
    terminal.isTerminal(0) && !generate && !multiline ? undefined : 'writes',
  async run(context, [typed], options) {
    const forGenerator = [options.length, options.chars, options.print, options.clip];
    const shapesPassword =
      !options.symbols || !options.digits || forGenerator.some((option) => option !== undefined);
    if (!options.generate && shapesPassword) {
      throw refusal('that option goes with --generate', 'See `pwm set --help`.');
    }
    if (options.generate && options.multiline) throw refusal('--generate and --multiline exclude each other');
    const generated = options.generate ? generate(options) : undefined;
    const vault = await context.openVault();
    const name = await nameToWrite(vault, typed);
    const value = generated ?? (await readValue(context, name, options));

    const field = options.field ?? (options.generate && 'password');
    const changeField = (shown: string): string => {
      if (unarmour(shown))
        throw refusal(`${quote(name)} is a binary file, and has no fields`, 'Use another entry.');
      return withField(shown, field || '', value);
    };
    warnOfConflict(context, await set(vault, name, typeof field === 'string' ? changeField : value));
    context.terminal.confirm(
      `Saved ${quote(name)}.${generated && !options.print && !options.clip ? ' `pwm get` shows the new password.' : ''}`,
    );
    if (options.print) context.terminal.print(`${value}\n`);
    if (options.clip) {
      await context.terminal.copyToClipboard(value, 'the new password', context.settings['clip-timeout']);
    }
  },
});

import { Command } from '@commander-js/extra-typings';
import { refusal } from '../common/errors';
import { decodeText, quote, withoutFinalNewline } from '../common/text';
import { bytesToContent } from '../content/binary';
import { isUrlKey, isUsernameKey } from '../content/parts';
import type { Context } from '../context';
import { defineCommand } from './shared/define';
import { generate, handOver, LENGTH, NO_SYMBOLS, PRINT } from './shared/generator';
import { CLIP } from './shared/options';
import { askValue, readContent } from './shared/value-input';
import { openTarget, save, settingField, type Target } from './shared/write-entry';

const syntax = new Command('set')
  .description('change a password or field, or store all of stdin')
  .argument('<name>')
  .option('-m, --multiline', 'type the whole entry, or a field, and end with Ctrl-D')
  .option('-f, --field <key>', 'change one field and leave the rest')
  .option('-g, --generate', 'generate the password, or the field, and leave the rest')
  .addOption(LENGTH)
  .addOption(NO_SYMBOLS)
  .option('--no-digits', 'generate no digits')
  .option('--chars <characters>', 'generate from exactly these characters')
  .addOption(PRINT)
  .addOption(CLIP);

type Options = ReturnType<typeof syntax.opts>;

async function readChange(
  context: Context,
  target: Target,
  { field, multiline }: Options,
): Promise<Parameters<typeof save>[2]> {
  if (context.terminal.isTerminal(0) && !multiline) {
    const key = field ?? 'password';
    const typed = await askValue(
      target,
      field === undefined ? 'Password' : quote(field),
      isUsernameKey(key) || isUrlKey(key),
    );
    return settingField(target.name, key, typed);
  }
  const bytes = await readContent(
    context,
    field === undefined ? `all of ${quote(target.name)}` : quote(field),
  );
  if (field === undefined) return bytesToContent(bytes);
  const value = withoutFinalNewline(decodeText(bytes, "a field's value"));
  if (!multiline && /[\r\n]/.test(value))
    throw refusal('the value has several lines', 'Pass --multiline to store it as a block.');
  return settingField(target.name, field, value);
}

export const setCommand = defineCommand(syntax, {
  examples: [
    'pwm set github',
    'pwm set github --field username',
    'pwm set bank --generate --length 20 --clip',
    'pwm set tls/key <server.key',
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
    const target = await openTarget(context, typed);
    if (generated === undefined) return save(context, target, await readChange(context, target, options));
    await save(context, target, settingField(target.name, options.field ?? 'password', generated));
    await handOver(context, generated, options);
  },
});

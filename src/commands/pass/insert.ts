import { Command, Option } from '@commander-js/extra-typings';
import { quote } from '../../common/text';
import { bytesToContent } from '../../content/binary';
import { formatPassword } from '../../content/fields';
import type { Context } from '../../context';
import { requireYes } from '../../terminal/prompts';
import { defineCommand } from '../shared/define';
import { askValue, readContent, readPipedPassword } from '../shared/value-input';
import { openTarget, save, settingField, type Target } from '../shared/write-entry';

const syntax = new Command('insert')
  .description('store a password, or with -m a whole entry')
  .argument('<name>')
  .addOption(new Option('-e, --echo', 'show what is typed, and ask once').conflicts('multiline'))
  .option('-m, --multiline', 'read the whole entry, until Ctrl-D')
  .option('-f, --force', 'replace all of an entry that exists, without asking');

export async function confirmReplacing(
  { terminal }: Context,
  { name, isNew }: Target,
  what: string,
): Promise<void> {
  if (isNew === false && terminal.canAsk())
    await requireYes(`${quote(name)} exists already. Replace ${what}?`);
}

/** pass would drop an entry's other lines. Here only `--force` does. */
export function savePassword(
  context: Context,
  target: Target,
  password: string,
  force = false,
): Promise<void> {
  const change = settingField(target.name, 'password', password);
  const whole = `${formatPassword(password)}\n`;
  return save(context, target, force ? whole : (shown) => (shown === '' ? whole : change(shown)));
}

export const insertCommand = defineCommand(syntax, {
  examples: ['pwm insert github', 'pwm insert -m tls/key <server.key'],
  inAgent: (terminal) => (terminal.isTerminal(0) ? undefined : 'writes'),
  async run(context, [typed], { echo = false, multiline, force }) {
    const target = await openTarget(context, typed);
    if (!force) await confirmReplacing(context, target, multiline ? 'all of it' : 'its password');
    if (multiline)
      return save(
        context,
        target,
        bytesToContent(await readContent(context, `all of ${quote(target.name)}`)),
      );
    const password = context.terminal.canAsk()
      ? await askValue(target, 'Password', echo)
      : await readPipedPassword(context, 'Pipe one line, or pass --multiline.');
    await savePassword(context, target, password, force);
  },
});

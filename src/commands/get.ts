import { Exit, PwmError, refusal } from '../common/errors';
import { quote } from '../common/text';
import { contentToBytes, unarmour } from '../content/binary';
import { parseFields } from '../content/fields';
import type { Context } from '../context';
import { print, printContent, printJson } from '../terminal/output';
import { isInteractive } from '../terminal/tty';
import { fieldOf, readEntry } from './shared/read-entry';

interface Options {
  field?: string;
  newline?: false;
  rev?: string;
  json?: boolean;
  clip?: boolean;
  qr?: boolean;
}

async function pick(context: Context): Promise<string> {
  if (!isInteractive()) throw refusal('no name was given', '`pwm list` shows the names.');
  const names = await (await context.openVault()).names();
  if (names.length === 0)
    throw new PwmError(Exit.notFound, 'the vault is empty', 'Add an entry with `pwm set NAME`.');
  return (await import('../terminal/prompts')).pickName(names);
}

async function read(
  context: Context,
  name: string,
  rev?: string,
): Promise<{ content: string; lastUpdated: number }> {
  if (rev === undefined) return readEntry(context, name);
  const entry = await (await context.openVault({ prefetch: [name] })).getEvenIfDeleted(name);
  const { content, at } = (await import('../vault/operations')).versionOf(entry, rev);
  return { content, lastUpdated: at };
}

export async function run(
  context: Context,
  [given]: [string?],
  { field, newline, rev, json, clip, qr }: Options,
): Promise<void> {
  if ([json, clip, qr].filter(Boolean).length > 1 || (json && field !== undefined)) {
    throw refusal('those options ask for different outputs', 'Use --json alone, or one of --clip and --qr.');
  }
  const name = given ?? (await pick(context));
  const { content, lastUpdated } = await read(context, name, rev);
  if (json) {
    printJson({
      name,
      content,
      lastUpdated,
      fields: unarmour(content) ? {} : Object.fromEntries(parseFields(content)),
    });
  } else if (clip) {
    const what = `the ${field === undefined ? 'password' : `field ${quote(field)}`} of ${quote(name)}`;
    const { copyToClipboard } = await import('../terminal/clipboard');
    await copyToClipboard(
      fieldOf(name, content, field ?? 'password'),
      what,
      context.settings['clip-timeout'],
    );
  } else if (qr)
    print((await import('../terminal/qr')).renderQr(fieldOf(name, content, field ?? 'password')));
  else if (field === undefined) printContent(contentToBytes(content));
  else print(fieldOf(name, content, field) + (newline === false ? '' : '\n'));
}

import { parseInteger } from '../common/quantities';
import { quote } from '../common/text';
import { codeAt, totpIn } from '../content/otp';
import type { Context } from '../context';
import { confirmOnTerminal, print } from '../terminal/output';
import { readEntry } from './shared/read-entry';

export async function run(
  context: Context,
  [name]: [string],
  options: { clip?: boolean; at?: string },
): Promise<void> {
  const at =
    options.at === undefined ? undefined : parseInteger(options.at, '--at', 0, Number.MAX_SAFE_INTEGER);
  const totp = totpIn((await readEntry(context, name)).content);
  const seconds = at ?? Math.floor(Date.now() / 1000);
  const code = codeAt(totp, seconds);
  if (options.clip) {
    const { copyToClipboard } = await import('../terminal/clipboard');
    await copyToClipboard(code, `the code for ${quote(name)}`, context.settings['clip-timeout']);
  } else print(`${code}\n`);
  confirmOnTerminal(`Valid for ${totp.period - (seconds % totp.period)} s.`);
}

import { MiB } from '../../common/limits';
import { decodeText } from '../../common/text';
import { readStdin } from '../../terminal/input';
import { isTerminal } from '../../terminal/tty';

/** A link holds a key, so it can also come from stdin or a prompt, where other users and shell history miss it. */
export async function linkFrom(argument: string | undefined): Promise<string> {
  if (argument !== undefined && argument !== '-') return argument;
  if (isTerminal(0)) return (await import('../../terminal/prompts')).askSecret('Paste the link:');
  return decodeText(await readStdin('the link', MiB), 'the link');
}

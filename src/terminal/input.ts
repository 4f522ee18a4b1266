import { fstatSync } from 'node:fs';
import { causeOf, refusal } from '../common/errors';
import { readStream } from '../common/read';
import { readSecretFile } from '../home/passphrase';
import { hasTerminal } from './tty';

export async function readStdin(what: string, limit: number): Promise<Buffer> {
  try {
    // Node would hand over a folder as an empty stream.
    if (fstatSync(0).isDirectory()) throw new Error('it is a folder');
    return await readStream(process.stdin, limit);
  } catch (error) {
    throw refusal(`cannot read ${what} from stdin: ${causeOf(error)}`, 'Nothing was changed.');
  }
}

/** A password other than the vault's passphrase: from the file that `--password-file` named, or typed. */
export async function passwordFrom(file: string | undefined, what: string, twice = false): Promise<string> {
  if (file !== undefined) return readSecretFile(file, 'the password file');
  if (!hasTerminal())
    throw refusal(`${what} is needed, and there is no terminal to ask for it`, 'Pass --password-file.');
  const { askSecret, askSecretTwice } = await import('./prompts');
  return (twice ? askSecretTwice : askSecret)(`Type ${what}:`);
}

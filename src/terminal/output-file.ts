import { existsSync, realpathSync, statSync, writeFileSync } from 'node:fs';
import { writeDurably } from '../common/durable';
import { causeOf, Exit, PwmError } from '../common/errors';
import { quote } from '../common/text';
import { print } from './output';

export function meansStdout(path: string | undefined): path is undefined | '-' | '/dev/stdout' {
  return path === undefined || path === '-' || path === '/dev/stdout';
}

/** To stdout, or to a private file that appears whole or not at all. */
export async function writeOutput(path: string | undefined, data: string | Uint8Array): Promise<void> {
  if (meansStdout(path)) {
    print(data);
    return;
  }
  try {
    // Renaming over a link, pipe or device would replace it.
    if (!existsSync(path)) await writeDurably(path, data);
    else if (statSync(path).isFile()) await writeDurably(realpathSync(path), data);
    else writeFileSync(path, data);
  } catch (error) {
    throw new PwmError(
      Exit.failure,
      `cannot write ${quote(path)}: ${causeOf(error)}`,
      'Choose another place.',
    );
  }
}

// Where a passphrase comes from, short of the agent.
import { Exit, PwmError } from '../common/errors';
import { MiB } from '../common/limits';
import { readUserText } from '../common/read';
import { decodeText, withoutFinalNewline } from '../common/text';
import { hasTerminal } from '../terminal/tty';
import type { SecretVariables } from './environment';

/** A file loses one final line end and a byte-order mark, nothing else. */
export function readSecretFile(path: string, what: string): string {
  return readUserText(path, what, MiB).replace(/(\r\n|\n|\r)$/, '');
}

async function outputOf(command: string): Promise<string> {
  const { spawnSync } = await import('node:child_process');
  // It gets no stdin, which may be carrying the secret that `set` is about to read.
  const { status, stdout } = spawnSync(command, { shell: true, stdio: ['ignore', 'pipe', 'inherit'] });
  if (status !== 0) {
    throw new PwmError(
      Exit.locked,
      `PWM_PASSPHRASE_COMMAND failed (exit ${status ?? 'by signal'})`,
      'Try it by itself.',
    );
  }
  return withoutFinalNewline(decodeText(stdout, 'the output of PWM_PASSPHRASE_COMMAND'));
}

async function firstGiven(file: string | undefined, variables: SecretVariables): Promise<string | undefined> {
  if (file === undefined && variables.PWM_PASSPHRASE) return variables.PWM_PASSPHRASE;
  const path = file ?? variables.PWM_PASSPHRASE_FILE;
  if (path !== undefined) return readSecretFile(path, 'the passphrase file');
  return variables.PWM_PASSPHRASE_COMMAND && outputOf(variables.PWM_PASSPHRASE_COMMAND);
}

/** From the flag or a variable. Undefined if there is neither. */
export async function givenPassphrase(
  file: string | undefined,
  variables: SecretVariables,
): Promise<string | undefined> {
  const passphrase = await firstGiven(file, variables).catch((error: unknown) => {
    throw error instanceof PwmError ? new PwmError(Exit.locked, error.message, error.hint) : error;
  });
  if (passphrase === '')
    throw new PwmError(Exit.locked, 'the passphrase is empty', 'Check its file or command.');
  return passphrase;
}

export function noPassphrase(): PwmError {
  return new PwmError(
    Exit.locked,
    'no passphrase, and no terminal to ask for one',
    'Pass --passphrase-file, or set PWM_PASSPHRASE, PWM_PASSPHRASE_FILE or PWM_PASSPHRASE_COMMAND.',
  );
}

export async function promptPassphrase(message = 'Passphrase:'): Promise<string> {
  if (!hasTerminal()) throw noPassphrase();
  const passphrase = await (await import('../terminal/prompts')).askSecret(message);
  if (passphrase === '') throw new PwmError(Exit.locked, 'no passphrase was typed');
  return passphrase;
}

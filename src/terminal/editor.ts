import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { openSync, rmSync, writeFileSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { Exit, PwmError, refusal } from '../common/errors';
import { Limit } from '../common/limits';
import { readUserFile } from '../common/read';
import { makePrivateScratch } from './private-folder';
import { hasTerminal, isTerminal, TERMINAL_DEVICES } from './tty';

const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;

function startEditor(path: string): ChildProcess {
  const chosen = [process.env.VISUAL, process.env.EDITOR].find(Boolean);
  if (!chosen && !hasTerminal())
    throw refusal('there is no terminal to edit in', 'Set $EDITOR, or use `pwm set`.');
  if (process.platform === 'win32')
    return spawn(`${chosen ?? 'notepad'} "${path}"`, { shell: true, stdio: 'inherit' });
  const terminal = hasTerminal() ? openSync(TERMINAL_DEVICES.input, 'r+') : undefined;
  const stdio = [isTerminal(0) ? 0 : (terminal ?? 0), isTerminal(1) ? 1 : (terminal ?? 2), 2];
  // Through a shell, as git does it, so that the variable may hold arguments.
  const command = chosen ?? 'vi';
  // A plain command takes the shell's place, so that a signal reaches the editor itself.
  const isPlain = !/[;&|=()\n]/.test(command);
  return spawn('/bin/sh', ['-c', `${isPlain ? 'exec ' : ''}${command} "$@"`, 'editor', path], { stdio });
}

/** The file lives in a private folder, which also takes the editor's swap and backup files away with it. */
export async function editPrivately(bytes: Uint8Array): Promise<Buffer> {
  let editor: ChildProcess | undefined;
  const onSignal = (signal: NodeJS.Signals): void => {
    editor?.kill(signal);
    rmSync(folder, { recursive: true, force: true });
    process.exit(128 + constants.signals[signal]);
  };
  for (const signal of ENDING_SIGNALS) process.on(signal, onSignal);
  const folder = makePrivateScratch().path;
  try {
    const path = join(folder, 'entry.txt');
    writeFileSync(path, bytes, { mode: 0o600 });
    editor = startEditor(path);
    const [status, signal] = (await once(editor, 'exit')) as [number | null, string | null];
    if (status !== 0) {
      const message = `the editor failed (${signal ?? `exit ${status ?? 1}`}), so nothing was changed`;
      throw new PwmError(Exit.failure, message, 'Check $VISUAL and $EDITOR.');
    }
    return readUserFile(path, 'the edited file', Limit.contentBytes);
  } finally {
    rmSync(folder, { recursive: true, force: true });
    for (const signal of ENDING_SIGNALS) process.off(signal, onSignal);
  }
}

import { closeSync, fstatSync, openSync, writeFileSync } from 'node:fs';
import type { ReadStream, WriteStream } from 'node:tty';

export const TERMINAL_DEVICES =
  process.platform === 'win32'
    ? { input: '\\\\.\\CONIN$', output: '\\\\.\\CONOUT$' }
    : { input: '/dev/tty', output: '/dev/tty' };

export function isTerminal(descriptor: 0 | 1 | 2): boolean {
  try {
    // node:tty is slow to load, and pipes and files can be told apart without it.
    return (
      fstatSync(descriptor).isCharacterDevice() && process.getBuiltinModule('node:tty').isatty(descriptor)
    );
  } catch {
    return false;
  }
}

/** A controlling terminal is still there inside `$(...)` and with piped stdin. */
export function hasTerminal(): boolean {
  try {
    closeSync(openSync(TERMINAL_DEVICES.input, 'r+'));
    return true;
  } catch {
    return false;
  }
}

export function openTerminalInput(): ReadStream {
  return new (process.getBuiltinModule('node:tty').ReadStream)(openSync(TERMINAL_DEVICES.input, 'r+'));
}

export function openTerminalOutput(): WriteStream {
  return new (process.getBuiltinModule('node:tty').WriteStream)(openSync(TERMINAL_DEVICES.output, 'r+'));
}

/** For what must reach the person and never a log, as redirected stderr might be. */
export function writeToTerminal(text: string): void {
  writeFileSync(TERMINAL_DEVICES.output, text, { flag: 'r+' });
}

/** Someone is watching, as opposed to a script that merely has a terminal behind it. */
export function isInteractive(): boolean {
  return (isTerminal(0) || isTerminal(1)) && hasTerminal();
}

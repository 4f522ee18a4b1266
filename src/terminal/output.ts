// Stdout carries only the result. Writes are synchronous, so exiting never cuts one short.
import { writeSync } from 'node:fs';
import { causeOf, errorCode, Exit, PwmError } from '../common/errors';
import { printable } from '../common/text';
import { isTerminal } from './tty';

const CLEAR_LINE = '\r\x1b[K';
let hasStatusLine = false;

function writeAll(descriptor: 1 | 2, data: string | Uint8Array): void {
  // The Windows console needs Node's own conversion from UTF-8, and is synchronous.
  if (process.platform === 'win32' && isTerminal(descriptor)) {
    (descriptor === 1 ? process.stdout : process.stderr).write(data);
    return;
  }
  const bytes = typeof data === 'string' ? Buffer.from(data) : data;
  for (let written = 0; written < bytes.length;) {
    try {
      written += writeSync(descriptor, bytes, written);
    } catch (error) {
      if (errorCode(error) === 'EAGAIN') Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
      else if (descriptor === 2 || ['EPIPE', 'ECONNRESET', 'EOF'].includes(errorCode(error) ?? '')) return;
      else throw new PwmError(Exit.failure, `cannot write the output: ${causeOf(error)}`);
    }
  }
}

/** A line on a terminal that the next output replaces. */
export function showStatus(line: string): void {
  if (line || hasStatusLine) writeAll(2, CLEAR_LINE + line);
  hasStatusLine = line !== '';
}

export function print(data: string | Uint8Array): void {
  showStatus('');
  writeAll(1, data);
}

/** Exact bytes; only a terminal gets a final newline added. */
export function printContent(bytes: Uint8Array): void {
  print(bytes);
  if (bytes.length > 0 && bytes.at(-1) !== 0x0a && isTerminal(1)) print('\n');
}

export function printLines(lines: string[]): void {
  if (lines.length > 0) print(`${lines.map(printable).join('\n')}\n`);
}

export function formatJson(value: unknown): string {
  // JSON escapes most control characters, but not these, and some terminals act on them.
  return `${JSON.stringify(value, null, 2).replace(/[\x7f-\x9f]/g, printable)}\n`;
}

export function printJson(value: unknown): void {
  print(formatJson(value));
}

export function printTable(rows: string[][]): void {
  const widths: number[] = [];
  const cells = rows.map((row) => row.map(printable));
  for (const row of cells)
    row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)));
  const pad = (cell: string, column: number): string => cell.padEnd(Math.min(widths[column] ?? 0, 48));
  printLines(cells.map((row) => row.map(pad).join('  ').trimEnd()));
}

/** For people, on stderr. */
export function tell(text: string): void {
  showStatus('');
  writeAll(2, `${text.split('\n').map(printable).join('\n')}\n`);
}

/** Confirms a write to someone at a terminal, and keeps scripts quiet. */
export function confirmOnTerminal(text: string): void {
  if (isTerminal(2)) tell(text);
}

export function warn(message: string, hint?: string, colour: 'yellow' | 'red' = 'yellow'): void {
  showStatus('');
  const isColoured = isTerminal(2) && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  writeAll(2, isColoured ? `\x1b[${colour === 'red' ? 31 : 33}mpwm:\x1b[0m ` : 'pwm: ');
  tell(hint ? `${message}\n${hint}` : message);
}

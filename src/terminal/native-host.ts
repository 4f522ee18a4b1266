// This process as a program that a browser starts.
import { realpathSync } from 'node:fs';

/** A browser has its own PATH, so both are absolute. */
export function ownCommandLine(): string[] {
  return [process.execPath, realpathSync(process.argv[1] ?? '')];
}

/** A browser keeps stdin open until it has its reply, so it cannot be read to the end. */
export function openStdin(): AsyncIterable<Buffer> {
  return process.stdin;
}

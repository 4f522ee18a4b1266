import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { causeOf, refusal } from './errors';
import { formatSize, MiB } from './limits';
import { decodeText, quote } from './text';

export class TooLarge extends Error {
  constructor(limit: number) {
    super(`it is larger than the limit of ${formatSize(limit)}`);
  }
}

/** Reads a file, pipe or device to its end, but never more than `limit` bytes. */
export function readCapped(path: string, limit: number): Buffer {
  const descriptor = openSync(path, 'r');
  try {
    const { size } = fstatSync(descriptor);
    if (size > limit) throw new TooLarge(limit);
    let buffer = Buffer.allocUnsafe(size + 1);
    for (let length = 0; length <= limit;) {
      if (length === buffer.length) buffer = Buffer.concat([buffer], Math.min(limit + 1, length * 2 + 4096));
      const read = readSync(descriptor, buffer, length, buffer.length - length, null);
      if (read === 0) return buffer.subarray(0, length);
      length += read;
    }
    throw new TooLarge(limit);
  } finally {
    closeSync(descriptor);
  }
}

export function readIfPresent(path: string, limit: number): Buffer | undefined {
  // Asked first, since an error is slow to make. Only "no such file" counts as absent.
  return statSync(path, { throwIfNoEntry: false }) && readCapped(path, limit);
}

export async function readStream(
  stream: AsyncIterable<Uint8Array>,
  limit: number,
  onBytes?: (length: number) => void,
): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of stream) {
    length += chunk.length;
    if (length > limit) throw new TooLarge(limit);
    onBytes?.(chunk.length);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** A file that the user named. `what` says which, as in "the template". */
export function readUserFile(path: string, what: string, limit: number): Buffer {
  try {
    return readCapped(path, limit);
  } catch (error) {
    throw refusal(`cannot read ${what} ${quote(path)}: ${causeOf(error)}`, 'Check the file and try again.');
  }
}

export function readUserText(path: string, what: string, limit: number): string {
  return decodeText(readUserFile(path, what, limit), `${what} ${quote(path)}`);
}

/** A file loses one final line end and a byte-order mark, nothing else. */
export function readSecretFile(path: string, what: string): string {
  return readUserText(path, what, MiB).replace(/(\r\n|\n|\r)$/, '');
}

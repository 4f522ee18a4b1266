// A message is a 32-bit length, then that many bytes: big-endian in SSH, little-endian from a browser.
import { TooLarge } from '../common/read';

export interface Framing {
  order: 'BE' | 'LE';
  limit: number;
}

export function framed(body: Uint8Array, { order }: Pick<Framing, 'order'>): Buffer {
  const length = Buffer.alloc(4);
  length[`writeUInt32${order}`](body.length);
  return Buffer.concat([length, body]);
}

/** Reads no further while a message is being dealt with. One that the stream's end cuts short is dropped. */
export async function* messagesIn(
  stream: AsyncIterable<Buffer>,
  { order, limit }: Framing,
): AsyncGenerator<Buffer, void> {
  let held = Buffer.of();
  for await (const chunk of stream) {
    held = Buffer.concat([held, chunk]);
    while (held.length >= 4) {
      const length = held[`readUInt32${order}`]();
      if (length > limit) throw new TooLarge(limit);
      if (held.length < 4 + length) break;
      yield held.subarray(4, 4 + length);
      held = held.subarray(4 + length);
    }
  }
}

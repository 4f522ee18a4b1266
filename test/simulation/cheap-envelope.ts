// In place of vault/crypto/envelope.ts in long runs. It hides nothing, but notices a torn or altered file.
import { crc32 } from 'node:zlib';

const HEADER_BYTES = 14;
let serial = 0;

/** u32 checksum of the rest, u32 length, a serial number where the IV would be, and the plaintext. */
export function seal(_key, plaintext) {
  const file = Buffer.allocUnsafe(HEADER_BYTES + Buffer.byteLength(plaintext));
  file.writeUInt32LE(file.length, 4);
  file.writeUIntLE(serial++, 8, 6);
  file.write(plaintext, HEADER_BYTES);
  file.writeUInt32LE(crc32(file.subarray(4)));
  return file;
}

export function open(_key, file) {
  const isWhole =
    file.length > HEADER_BYTES &&
    file.readUInt32LE(4) === file.length &&
    file.readUInt32LE() === crc32(file.subarray(4));
  return isWhole ? { plaintext: file.toString('utf8', HEADER_BYTES), sealed: file } : undefined;
}

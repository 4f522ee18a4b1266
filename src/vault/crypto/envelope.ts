// The web app's file format: u32 2, u32 16, IV, u32 length, ciphertext, u32 32, MAC. Integers are little-endian.
import {
  createCipheriv,
  createDecipheriv,
  createHmac,
  randomBytes,
  timingSafeEqual,
  type Cipher,
} from 'node:crypto';
import { asBuffer } from '../../common/text';
import type { Sealed } from '../../stores/store';

const VERSION = 2;
const CIPHER = 'aes-256-cbc';
const IV_BYTES = 16;
const MAC_BYTES = 32;
const IV_AT = 8;
const CIPHERTEXT_AT = IV_AT + IV_BYTES + 4;
const FRAMING_BYTES = CIPHERTEXT_AT + 4 + MAC_BYTES;

function u32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

function through(cipher: Pick<Cipher, 'update' | 'final'>, data: Uint8Array): Buffer {
  return Buffer.concat([cipher.update(data), cipher.final()]);
}

function authenticate(key: Uint8Array, iv: Uint8Array, ciphertext: Uint8Array): Buffer {
  return createHmac('sha256', key).update(iv).update(ciphertext).digest();
}

export function seal(key: Uint8Array, plaintext: string): Sealed {
  const iv = randomBytes(IV_BYTES);
  const ciphertext = through(createCipheriv(CIPHER, key, iv), Buffer.from(plaintext));
  const mac = authenticate(key, iv, ciphertext);
  const parts = [u32(VERSION), u32(IV_BYTES), iv, u32(ciphertext.length), ciphertext, u32(MAC_BYTES), mac];
  return Buffer.concat(parts) as Uint8Array as Sealed;
}

export interface Opened {
  plaintext: string;
  /** The same bytes, now known to be fit for a store. */
  sealed: Sealed;
}

/** Undefined unless every byte is as it was sealed under this key. Nothing is decrypted before that is known. */
export function open(key: Uint8Array, bytes: Uint8Array): Opened | undefined {
  const file = asBuffer(bytes);
  const length = file.length - FRAMING_BYTES;
  // The MAC does not cover the four integers, so each must be exactly right.
  const isFramed =
    length > 0 &&
    file.readUInt32LE(0) === VERSION &&
    file.readUInt32LE(4) === IV_BYTES &&
    file.readUInt32LE(CIPHERTEXT_AT - 4) === length &&
    file.readUInt32LE(CIPHERTEXT_AT + length) === MAC_BYTES;
  if (!isFramed) return undefined;

  const iv = file.subarray(IV_AT, IV_AT + IV_BYTES);
  const ciphertext = file.subarray(CIPHERTEXT_AT, CIPHERTEXT_AT + length);
  if (!timingSafeEqual(authenticate(key, iv, ciphertext), file.subarray(-MAC_BYTES))) return undefined;
  try {
    return {
      plaintext: through(createDecipheriv(CIPHER, key, iv), ciphertext).toString(),
      sealed: bytes as Sealed,
    };
  } catch {
    return undefined;
  }
}

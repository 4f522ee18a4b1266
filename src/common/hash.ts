import { sha256 } from '@noble/hashes/sha2.js';
import { asBuffer } from './text';

export function sha256Hex(data: string | Uint8Array): string {
  return asBuffer(sha256(typeof data === 'string' ? Buffer.from(data) : data)).toString('hex');
}

import { hash } from 'node:crypto';

export function sha256Hex(data: string | Uint8Array): string {
  return hash('sha256', data);
}

/** Only to compare with a bucket's ETags. Nothing is trusted for it that a store could not claim anyway. */
export function md5Hex(data: string | Uint8Array): string {
  return hash('md5', data);
}

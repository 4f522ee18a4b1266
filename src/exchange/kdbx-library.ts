import * as kdbxweb from 'kdbxweb';
import { argon2 } from './argon2';

/** kdbxweb wipes and detaches what it is given, so it gets copies. */
export function toArrayBuffer(bytes: Uint8Array): ArrayBuffer {
  return new Uint8Array(bytes).buffer;
}

// kdbxweb leaves Argon2 to its caller.
kdbxweb.CryptoEngine.setArgon2Impl(async (password, salt, kibibytes, passes, _, lanes, type, version) => {
  const variant = type === kdbxweb.CryptoEngine.Argon2TypeArgon2d ? 'd' : 'id';
  return toArrayBuffer(
    await argon2(new Uint8Array(password), new Uint8Array(salt), {
      variant,
      kibibytes,
      passes,
      lanes,
      version,
    }),
  );
});

export { kdbxweb };

declare module 'bcrypt-pbkdf' {
  /** Fills `key`. Returns -1 for an empty passphrase or salt. */
  export function pbkdf(
    passphrase: Uint8Array,
    passphraseLength: number,
    salt: Uint8Array,
    saltLength: number,
    key: Uint8Array,
    keyLength: number,
    rounds: number,
  ): number;
}

// OpenSSH's own format for a private key, which Node cannot read: PROTOCOL.key in its sources.
import { createDecipheriv, randomBytes, type DecipherGCM, type KeyObject } from 'node:crypto';
import { refusal, type PwmError } from '../../common/errors';
import { checkCost } from '../../common/limits';
import { readPrivateBlob, sshKeyOf, type SshKey } from './key-types';
import { damagedKey, Reader, strings, uint32 } from './wire';

export const OPENSSH_LABEL = 'OPENSSH PRIVATE KEY';
const MAGIC = Buffer.from('openssh-key-v1\0');
/** The default is 16 or 24. This many take about a minute. */
const MAX_ROUNDS = 1000;

export type AskPassphrase = () => Promise<string>;

export function wrongPassphrase(): PwmError {
  return refusal("the key's passphrase is wrong, or the key is damaged", 'Nothing was changed.');
}

async function decrypt(
  cipher: string,
  kdf: Reader,
  sealed: Buffer,
  tag: Buffer,
  ask: AskPassphrase,
): Promise<Buffer> {
  const [, bits, mode] = /^aes(128|192|256)-(ctr|cbc|gcm)(?:@openssh\.com)?$/.exec(cipher) ?? [];
  if (!bits || !mode) {
    const hint = 'Change a copy of it with `ssh-keygen -p -Z aes256-ctr -f FILE`.';
    throw refusal('the key is protected with a cipher other than AES', hint);
  }
  const [salt, rounds] = [kdf.string(), kdf.uint32()];
  checkCost('number of bcrypt rounds', rounds, MAX_ROUNDS);
  const [passphrase, keyBytes] = [Buffer.from(await ask()), Number(bits) / 8];
  const derived = Buffer.alloc(keyBytes + (mode === 'gcm' ? 12 : 16));
  const { pbkdf } = await import('bcrypt-pbkdf');
  pbkdf(passphrase, passphrase.length, salt, salt.length, derived, derived.length, rounds);
  try {
    const decipher = createDecipheriv(
      `aes-${bits}-${mode}`,
      derived.subarray(0, keyBytes),
      derived.subarray(keyBytes),
    );
    if (mode === 'gcm') (decipher as DecipherGCM).setAuthTag(tag);
    return Buffer.concat([decipher.setAutoPadding(false).update(sealed), decipher.final()]);
  } catch {
    throw wrongPassphrase();
  }
}

export async function readOpenSsh(bytes: Buffer, ask: AskPassphrase): Promise<KeyObject> {
  const file = new Reader(bytes);
  if (!file.bytes(MAGIC.length).equals(MAGIC)) throw damagedKey();
  const [cipher, , kdf, keyCount] = [file.text(), file.text(), new Reader(file.string()), file.uint32()];
  if (keyCount !== 1) throw damagedKey();
  const [publicBlob, section] = [file.string(), file.string()];
  const secret = new Reader(
    cipher === 'none' ? section : await decrypt(cipher, kdf, section, file.rest, ask),
  );
  if (secret.uint32() !== secret.uint32()) throw cipher === 'none' ? damagedKey() : wrongPassphrase();
  const key = readPrivateBlob(secret);
  if (!sshKeyOf(key).publicBlob.equals(publicBlob)) throw damagedKey();
  return key;
}

/** With no passphrase, and no final newline. */
export function formatOpenSsh({ publicBlob, privateBlob }: SshKey): string {
  const check = randomBytes(4);
  const secret = Buffer.concat([check, check, privateBlob, strings('')]);
  const padded = Buffer.concat([secret, Buffer.of(1, 2, 3, 4, 5, 6, 7).subarray(0, -secret.length & 7)]);
  const bytes = Buffer.concat([MAGIC, strings('none', 'none', ''), uint32(1), strings(publicBlob, padded)]);
  const body = bytes.toString('base64').replace(/.{1,70}/g, '$&\n');
  return `-----BEGIN ${OPENSSH_LABEL}-----\n${body}-----END ${OPENSSH_LABEL}-----`;
}

// PrivateBin's encryption: format 2 both ways, and format 1 for reading.
import { pbkdf2Sync, randomBytes } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { gcm } from '@noble/ciphers/aes.js';
import { base58 } from '@scure/base';
import { errorCode, Exit, PwmError, refusal } from '../../common/errors';
import { sha256Hex } from '../../common/hash';
import { parseJson, type JsonObject } from '../../common/json';
import { checkCost, formatSize, Limit } from '../../common/limits';
import { asBuffer } from '../../common/text';
import { openSjcl, parseSjcl, sjclKey } from '../../vault/crypto/sjcl';
import { decodeDataUrl, list, record, records, text } from '../importer';
import type { Attachment } from '../item';

export interface Paste {
  text: string;
  attachments: Attachment[];
}

const KEY_BYTES = 32;
const ITERATIONS = 100_000;

function aesKey(key: Uint8Array, password: string, salt: Uint8Array, iterations: unknown): Buffer {
  checkCost('PBKDF2 iterations', iterations, Limit.pbkdf2Iterations);
  // The browser takes the low byte of each UTF-16 unit of the password, not its UTF-8.
  return pbkdf2Sync(
    Buffer.concat([key, Buffer.from(password, 'latin1')]),
    salt,
    iterations,
    KEY_BYTES,
    'sha256',
  );
}

export function encryptPaste(
  content: string,
  password: string,
  burn: boolean,
): { key: string; paste: JsonObject } {
  const [key, iv, salt] = [randomBytes(KEY_BYTES), randomBytes(16), randomBytes(8)];
  const cipher = [iv.toString('base64'), salt.toString('base64'), ITERATIONS, 256, 128, 'aes', 'gcm', 'zlib'];
  const adata = [cipher, 'plaintext', 0, Number(burn)];
  const packed = deflateRawSync(JSON.stringify({ paste: content }));
  const ct = gcm(aesKey(key, password, salt, ITERATIONS), iv, Buffer.from(JSON.stringify(adata))).encrypt(
    packed,
  );
  return { key: base58.encode(key), paste: { v: 2, adata, ct: asBuffer(ct).toString('base64') } };
}

function malformed(): PwmError {
  return new PwmError(
    Exit.damaged,
    'the paste is damaged, or in a format that pwm does not know',
    'Ask for it to be shared again.',
  );
}

function inflate(packed: Uint8Array): string {
  try {
    return inflateRawSync(packed, { maxOutputLength: Limit.fileBytes }).toString();
  } catch (error) {
    throw errorCode(error) === 'ERR_BUFFER_TOO_LARGE'
      ? refusal(`the paste unpacks to more than the limit of ${formatSize(Limit.fileBytes)}`)
      : malformed();
  }
}

function withAttachments(content: unknown, dataUrls: unknown, names: unknown): Paste {
  const attachments = [dataUrls].flat().flatMap((url, position): Attachment[] => {
    const bytes = decodeDataUrl(text(url));
    return bytes ? [{ name: text([names].flat()[position]) || `file ${position + 1}`, bytes }] : [];
  });
  return { text: text(content), attachments };
}

function decryptFormat2({ adata, ct }: JsonObject, key: string, password: string): Paste | undefined {
  const [iv, salt, iterations, keyBits, tagBits, , mode, compression] = list(list(adata)[0]);
  if (keyBits !== 256 || tagBits !== 128 || mode !== 'gcm' || key.endsWith('=')) throw malformed();
  const bytes = (base64: unknown): Buffer => Buffer.from(text(base64), 'base64');
  const padded = Buffer.concat([Buffer.alloc(KEY_BYTES), base58.decode(key)]).subarray(-KEY_BYTES);
  const derived = aesKey(padded, password, bytes(salt), iterations);
  let packed;
  try {
    packed = gcm(derived, bytes(iv), Buffer.from(JSON.stringify(adata))).decrypt(bytes(ct));
  } catch {
    return undefined;
  }
  const { paste, attachment, attachment_name } = record(
    parseJson(compression === 'none' ? asBuffer(packed).toString() : inflate(packed)),
  );
  return withAttachments(paste, attachment, attachment_name);
}

function decryptFormat1(reply: JsonObject, key: string, password: string): Paste | undefined {
  const open = (stored: unknown, secret: string): string | undefined => {
    const container = parseSjcl(text(stored));
    if (!container) throw malformed();
    const base64 = openSjcl(
      container,
      sjclKey(container, secret.trim() === '' ? key : key + sha256Hex(secret)),
    )?.toString();
    // Each deflated byte was written as the UTF-8 of a Latin-1 character.
    return base64 && inflate(Buffer.from(Buffer.from(base64, 'base64').toString(), 'latin1'));
  };
  // Release 0.22 trimmed the password.
  for (const secret of new Set([password, password.trim()])) {
    const content = open(reply.data ?? records(reply.messages)[0]?.data, secret);
    const [attachment, name] = [reply.attachment, reply.attachmentname].map(
      (part) => part && open(part, secret),
    );
    if (content !== undefined) return withAttachments(content, attachment, name);
  }
  return undefined;
}

/** Undefined if the key or password is wrong. */
export function decryptPaste(reply: JsonObject, key: string, password: string): Paste | undefined {
  return ('adata' in reply ? decryptFormat2 : decryptFormat1)(reply, key, password);
}

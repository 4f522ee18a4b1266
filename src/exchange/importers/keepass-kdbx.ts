// Opens a KDBX file with kdbxweb's parts. Its own loader unpacks without a limit, and drops tabs from notes.
import { createHash } from 'node:crypto';
import { causeOf, PwmError, refusal } from '../../common/errors';
import { checkCost, Limit } from '../../common/limits';
import type { Budget } from '../archive';
import { wrongFilePassword, type Job } from '../importer';
import { kdbxweb, toArrayBuffer } from '../kdbx-library';
import { readKeepassXml } from './keepass-xml';

type Header = kdbxweb.KdbxHeader;
type Bytes = ArrayBuffer | undefined;

const { BinaryStream, Consts, CryptoEngine, KdbxError } = kdbxweb;
const bufferOf = (bytes: Bytes): Buffer => Buffer.from(bytes ?? new ArrayBuffer(0));

function hash(algorithm: string, ...parts: Uint8Array[]): ArrayBuffer {
  return toArrayBuffer(createHash(algorithm).update(Buffer.concat(parts)).digest());
}

async function transformedKey(header: Header, password: string | null, keyFile?: Buffer): Promise<Buffer> {
  const secret = password === null ? null : kdbxweb.ProtectedValue.fromString(password);
  const key = await (
    await new kdbxweb.Credentials(secret, keyFile && toArrayBuffer(keyFile)).ready
  ).getHash();
  if (header.kdfParameters) return bufferOf(await kdbxweb.KeyEncryptorKdf.encrypt(key, header.kdfParameters));
  const seed = bufferOf(header.transformSeed);
  return bufferOf(
    hash(
      'sha256',
      await kdbxweb.KeyEncryptorAes.encrypt(new Uint8Array(key), seed, header.keyEncryptionRounds ?? 0),
    ),
  );
}

async function decrypt(header: Header, ciphertext: ArrayBuffer, key: ArrayBuffer): Promise<ArrayBuffer> {
  const iv = toArrayBuffer(bufferOf(header.encryptionIV));
  if (header.dataCipherUuid?.toString() === Consts.CipherId.ChaCha20)
    return CryptoEngine.chacha20(ciphertext, key, iv);
  const aes = CryptoEngine.createAesCbc();
  await aes.importKey(key);
  return aes.decrypt(ciphertext, iv);
}

/** The packed payload, or undefined if the key is wrong. */
async function payloadOf(file: Buffer, header: Header, transformed: Buffer): Promise<Bytes> {
  const seed = bufferOf(header.masterSeed);
  const [head, body] = [file.subarray(0, header.endPos), file.subarray(header.endPos)];
  const key = hash('sha256', seed, transformed);
  if (header.versionMajor === 3) {
    const plain = bufferOf(await decrypt(header, toArrayBuffer(body), key).catch(() => undefined));
    const isRight = plain.length > 32 && plain.subarray(0, 32).equals(bufferOf(header.streamStartBytes));
    return isRight ? kdbxweb.HashedBlockTransform.decrypt(toArrayBuffer(plain.subarray(32))) : undefined;
  }
  // Version 4: the header's hash, its MAC, then blocks that each have a MAC.
  const macKey = hash('sha512', seed, transformed, Buffer.of(1));
  const headerKey = await kdbxweb.HmacBlockTransform.getHmacKey(
    macKey,
    new kdbxweb.Int64(0xffffffff, 0xffffffff),
  );
  if (!bufferOf(await CryptoEngine.hmacSha256(headerKey, toArrayBuffer(head))).equals(body.subarray(32, 64)))
    return undefined;
  return decrypt(
    header,
    await kdbxweb.HmacBlockTransform.decrypt(toArrayBuffer(body.subarray(64)), macKey),
    key,
  );
}

async function unlock(file: Buffer, header: Header, { password, keyFile }: Job): Promise<Buffer> {
  if (![Consts.CipherId.Aes, Consts.CipherId.ChaCha20].includes(header.dataCipherUuid?.toString() as never)) {
    throw refusal(
      'its cipher is neither AES nor ChaCha20',
      "Change the cipher in the database's settings, or export it as XML.",
    );
  }
  const rounds = header.kdfParameters?.get('R') ?? header.keyEncryptionRounds;
  if (rounds !== undefined)
    checkCost(
      'AES rounds',
      rounds instanceof kdbxweb.Int64 && rounds.hi < 2 ** 20 ? rounds.value : rounds,
      Limit.aesKdfRounds,
    );
  const typed = await password();
  // With a key file, an empty password and no password are two different keys.
  for (const candidate of typed === '' && keyFile ? [null, typed] : [typed]) {
    const payload = await payloadOf(file, header, await transformedKey(header, candidate, keyFile));
    if (payload) return bufferOf(payload);
  }
  throw wrongFilePassword();
}

async function read(file: Buffer, job: Job, budget: Budget): Promise<void> {
  const binaries: Buffer[] = [];
  const addWithNextId = (binary: ArrayBuffer | kdbxweb.ProtectedValue): number =>
    binaries.push(
      binary instanceof kdbxweb.ProtectedValue ? Buffer.from(binary.getBinary()) : bufferOf(binary),
    );
  // All that the header asks of a database is a place for attachments.
  const context = { kdbx: { binaries: { addWithNextId } } } as unknown as kdbxweb.KdbxContext;
  const header = kdbxweb.KdbxHeader.read(new BinaryStream(toArrayBuffer(file)), context);
  const packed = await unlock(file, header, job);
  const payload = header.compression === Consts.CompressionAlgorithm.GZip ? budget.gunzip(packed) : packed;

  const stream = new BinaryStream(toArrayBuffer(payload));
  if (header.versionMajor > 3) header.readInnerHeader(stream, context);
  const keystream = await kdbxweb.ProtectSaltGenerator.create(
    bufferOf(header.protectedStreamKey),
    header.crsAlgorithm ?? 0,
  );
  const unprotect = (bytes: Buffer): Buffer =>
    Buffer.from(
      new kdbxweb.ProtectedValue(toArrayBuffer(bytes), keystream.getSalt(bytes.length)).getBinary(),
    );
  readKeepassXml(payload.subarray(stream.pos).toString(), job.harvest, budget, {
    version: header.versionMajor,
    unprotect,
    binaries,
  });
}

export async function readKdbx(file: Buffer, job: Job, budget: Budget): Promise<void> {
  await read(file, job, budget).catch((error: unknown) => {
    if (error instanceof PwmError || (error as Error).name === 'ExitPromptError') throw error;
    const isUnknown =
      error instanceof KdbxError && ['BadSignature', 'InvalidVersion', 'Unsupported'].includes(error.code);
    throw isUnknown
      ? refusal(
          'it is a KeePass database, but not KDBX 3 or 4 with a known key derivation',
          'Open it in KeePassXC, and save it as KDBX 4.',
        )
      : refusal(
          `the KeePass database or its key file is damaged: ${causeOf(error)}`,
          'Nothing was imported. Try a backup of it.',
        );
  });
}

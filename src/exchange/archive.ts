import { readdirSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { promisify } from 'node:util';
import { crc32, gunzipSync } from 'node:zlib';
import { fromBuffer, type Entry, type Options, type ZipFile } from 'yauzl';
import { causeOf, errorCode, PwmError, refusal } from '../common/errors';
import { formatSize, Limit } from '../common/limits';
import { readStream, readUserFile } from '../common/read';

const MAX_MEMBERS = 200_000;

/** Counts all that one import unpacks, however it is nested. */
export class Budget {
  left: number = Limit.importBytes;

  spend(bytes: number): void {
    this.left -= bytes;
    if (this.left < 0)
      throw refusal(
        `it unpacks to more than the limit of ${formatSize(Limit.importBytes)}`,
        'Export it in parts.',
      );
  }

  gunzip(packed: Uint8Array): Buffer {
    try {
      const bytes = gunzipSync(packed, { maxOutputLength: Math.max(this.left, 1) });
      this.spend(bytes.length);
      return bytes;
    } catch (error) {
      if (errorCode(error) === 'ERR_BUFFER_TOO_LARGE') this.spend(Infinity);
      throw error;
    }
  }
}

function listMembers(zip: ZipFile): Promise<Entry[]> {
  const members: Entry[] = [];
  return new Promise((resolve, reject) => {
    zip.on('entry', (member: Entry) => members.push(member));
    zip.on('end', () => resolve(members)).on('error', reject);
  });
}

/** A ZIP's files by path, in memory only. yauzl stops at any member that outgrows its declared size. */
export async function unzip(bytes: Buffer, budget: Budget): Promise<Map<string, Buffer>> {
  try {
    const zip = await promisify<Buffer, Options, ZipFile>(fromBuffer)(bytes, {});
    if (zip.entryCount > MAX_MEMBERS)
      throw refusal(`the archive has more than the limit of ${MAX_MEMBERS} files`);
    const members = (await listMembers(zip)).filter(
      ({ fileName }) => !/\/$|^__MACOSX\/|(^|\/)\.DS_Store$/.test(fileName),
    );
    for (const member of members) budget.spend(member.uncompressedSize);
    const files = new Map<string, Buffer>();
    for (const member of members) {
      if (member.isEncrypted())
        throw refusal('the archive has a password', 'Unpack it, and import the file inside.');
      const content = await readStream(
        await promisify(zip.openReadStream.bind(zip))(member),
        member.uncompressedSize,
      );
      if (crc32(content) !== member.crc32) throw new Error('a checksum does not match');
      files.set(member.fileName, content);
    }
    return files;
  } catch (error) {
    throw error instanceof PwmError
      ? error
      : refusal(`the ZIP archive is damaged: ${causeOf(error)}`, 'Export it again.');
  }
}

/** A folder's files, as `unzip` gives an archive's. */
export function filesBelow(root: string, budget: Budget): Map<string, Buffer> {
  const files = new Map<string, Buffer>();
  for (const path of readdirSync(root, { recursive: true, encoding: 'utf8' })) {
    if (path.endsWith('.DS_Store') || !statSync(join(root, path), { throwIfNoEntry: false })?.isFile())
      continue;
    const bytes = readUserFile(join(root, path), 'the file', Limit.importBytes);
    budget.spend(bytes.length);
    files.set(path.replaceAll(sep, '/'), bytes);
  }
  return files;
}

// Recognises a file by its content and hands it to its importer.
import { statSync } from 'node:fs';
import { posix } from 'node:path';
import { PwmError, refusal } from '../../common/errors';
import { parseJson } from '../../common/json';
import { Limit } from '../../common/limits';
import { readUserFile } from '../../common/read';
import { quote } from '../../common/text';
import { Budget, unzip } from '../archive';
import { decodeExport } from '../decode';
import type { Job } from '../importer';
import { bitwardenCsv, bitwardenJson } from './bitwarden';
import { apple, chrome, firefox } from './browsers';
import { dashlane, dashlaneJson } from './dashlane';
import { keepass1Csv, keepassXcCsv, keepassXcOldCsv } from './keepass-csv';
import { readKeepassXml } from './keepass-xml';
import { lastpass } from './lastpass';
import { onePasswordCsv, onePasswordJson } from './onepassword';
import { readPassFolder } from './pass';
import { passmanCsv, passmanJson } from './passman';
import { protonCsv, protonJson } from './protonpass';
import { pwmJson } from './pwm';
import { readCsv, spreadsheet } from './spreadsheet';

const JSON_IMPORTERS = [pwmJson, bitwardenJson, onePasswordJson, protonJson, passmanJson, dashlaneJson];
// The more telling marks come first.
const CSV_IMPORTERS = [
  bitwardenCsv,
  passmanCsv,
  protonCsv,
  lastpass,
  onePasswordCsv,
  keepassXcCsv,
  keepass1Csv,
  ...dashlane,
  firefox,
  apple,
  keepassXcOldCsv,
  chrome,
  spreadsheet,
];

const [KEEPASS_MAGIC, ZIP_MAGIC] = [Buffer.from('03d9a29a', 'hex'), Buffer.from('PK\x03\x04')];

function unrecognised(): PwmError {
  return refusal(
    'it is not an export that pwm knows',
    'A spreadsheet needs a header row with a "password" column, and one such as "name" or "url".',
  );
}

async function readJson(json: unknown, job: Job): Promise<boolean> {
  const importer = JSON_IMPORTERS.find(({ format, recognises }) =>
    job.format ? format === job.format : recognises(json),
  );
  if (!importer) return false;
  job.harvest.formats.add(importer.label);
  await importer.read(json, job);
  return true;
}

/** False if it is of no known kind. */
async function readText(text: string, job: Job, budget: Budget, anyTable: boolean): Promise<boolean> {
  if (text.trim() === '') throw refusal('it is empty', 'Export it again.');
  if (text.startsWith('pwm encrypted backup'))
    throw refusal("it is one of pwm's encrypted backups", 'Read it with `pwm recover --from`.');
  if (/^\s*-----BEGIN PGP/.test(text))
    throw refusal('it is encrypted with PGP', 'Decrypt it with `gpg --decrypt`, and import the result.');
  if (/^\s*</.test(text)) {
    job.harvest.formats.add('KeePass XML');
    readKeepassXml(text, job.harvest, budget);
    return true;
  }
  if (/^\s*(\{|\[\s*[[{\]"])/.test(text)) return readJson(parseJson(text), job);
  return readCsv(text, CSV_IMPORTERS, job, anyTable);
}

async function readArchive(bytes: Buffer, outer: Job, budget: Budget): Promise<void> {
  const files = await unzip(bytes, budget);
  if (files.has('[Content_Types].xml') || files.has('mimetype'))
    throw refusal("it is in a spreadsheet's own format", 'Save it as CSV (UTF-8).');
  const isAttachment = (path: string): boolean => /(^|\/)(files|attachments)\//.test(path);
  const claimFiles: Job['claimFiles'] = (matches) =>
    [...files]
      .filter(([path]) => matches(path))
      .map(([path, content]) => (files.delete(path), { name: posix.basename(path), bytes: content }));
  const job = { ...outer, claimFiles };
  for (const [path, content] of [...files].filter(
    ([name]) => /\.(json|csv|data|pgp)$/i.test(name) && !isAttachment(name),
  )) {
    const isRead =
      content.length === 0 ||
      (await explained(quote(path), () => readText(decodeExport(content, job), job, budget, true)));
    if (isRead) files.delete(path);
  }
  if (job.harvest.formats.size === 0) throw unrecognised();
  for (const [path, content] of files) {
    if (isAttachment(path))
      job.harvest.items.push({
        title: 'unattached files',
        attachments: [{ name: posix.basename(path), bytes: content }],
      });
    else job.harvest.leaveOut(`${quote(path)} in the archive`);
  }
}

/** Puts the file's name before the cause. */
async function explained<T>(subject: string, read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    throw error instanceof PwmError
      ? new PwmError(error.exitCode, `${subject}: ${error.message}`, error.hint)
      : error;
  }
}

export async function readExportBytes(bytes: Buffer, job: Job): Promise<void> {
  const budget = new Budget();
  if (bytes.subarray(0, 4).equals(KEEPASS_MAGIC))
    await (await import('./keepass-kdbx')).readKdbx(bytes, job, budget);
  else if (bytes.subarray(0, 4).equals(ZIP_MAGIC)) await readArchive(bytes, job, budget);
  else if (!(await readText(decodeExport(bytes, job), job, budget, job.format !== undefined)))
    throw unrecognised();
}

export async function readExport(path: string, job: Job): Promise<void> {
  const bytes = statSync(path, { throwIfNoEntry: false })?.isDirectory()
    ? undefined
    : readUserFile(path, 'the file', Limit.importBytes);
  await explained(`cannot import ${quote(path)}`, async () => {
    if (bytes) await readExportBytes(bytes, job);
    else readPassFolder(path, job.harvest, new Budget());
  });
}

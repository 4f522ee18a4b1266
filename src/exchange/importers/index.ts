// Recognises a file by its content and hands it to its importer.
import { isUtf8 } from 'node:buffer';
import { existsSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { PwmError, refusal } from '../../common/errors';
import { parseJson } from '../../common/json';
import { Limit } from '../../common/limits';
import { readUserFile } from '../../common/read';
import { quote, unicodeEncodingOf } from '../../common/text';
import { Budget, filesBelow, unzip } from '../archive';
import { COLUMNS_EXAMPLE } from '../columns';
import { decodeExport } from '../decode';
import type { Job } from '../importer';
import { aegis, readOtpLinks, twoFas } from './authenticators';
import { bitwardenCsv, bitwardenJson } from './bitwarden';
import { apple, chrome, firefox, nordPass } from './browsers';
import { dashlane, dashlaneJson, dashlaneRows } from './dashlane';
import { enpassJson, enpassRows } from './enpass';
import { refuseForeignBytes, refuseForeignText } from './foreign';
import { keepass1Csv, keepassXcCsv, keepassXcOldCsv } from './keepass-csv';
import { readKeepassXml } from './keepass-xml';
import { readKeepassxXml } from './keepassx';
import { keeperJson, keeperRows } from './keeper';
import { lastpass } from './lastpass';
import { onePasswordCsv, onePasswordJson } from './onepassword';
import { onePif, parseOnePif } from './onepassword-1pif';
import { readPassFolder } from './pass';
import { passmanCsv, passmanJson } from './passman';
import { protonCsv, protonJson } from './protonpass';
import { pwmJson } from './pwm';
import { roboform } from './roboform';
import { readCsv, readGuessedCsv, readMappedCsv } from './spreadsheet';

const JSON_IMPORTERS = [
  pwmJson,
  bitwardenJson,
  onePasswordJson,
  onePif,
  protonJson,
  passmanJson,
  dashlaneJson,
  enpassJson,
  keeperJson,
  aegis,
  twoFas,
];
// The more telling marks come first.
const CSV_IMPORTERS = [
  bitwardenCsv,
  passmanCsv,
  protonCsv,
  lastpass,
  onePasswordCsv,
  keepassXcCsv,
  keepass1Csv,
  ...roboform,
  ...dashlane,
  firefox,
  apple,
  keepassXcOldCsv,
  nordPass,
  chrome,
];
const ROW_IMPORTERS = [enpassRows, keeperRows, dashlaneRows];

const [KEEPASS_MAGIC, ZIP_MAGIC] = [Buffer.from('03d9a29a', 'hex'), Buffer.from('PK\x03\x04')];
const [XML, JSON_TEXT] = [/^\s*<[?!a-z]/i, /^\s*(\{|\[\s*[[{\]"])/];

function unrecognised(kind: string): PwmError {
  return refusal(
    `it is ${kind}, but not an export that pwm knows`,
    `Export it as CSV. Any table can be read with its columns named, as in ${COLUMNS_EXAMPLE}.`,
  );
}

async function readJson(json: unknown, job: Job): Promise<boolean> {
  const allowed = JSON_IMPORTERS.filter(({ format }) => format === (job.format ?? format));
  const importer =
    allowed.find(({ recognises }) => recognises(json)) ?? (job.format ? allowed[0] : undefined);
  if (!importer) return false;
  job.harvest.formats.add(importer.label);
  job.harvest.documents.push(json);
  await importer.read(json, job);
  return true;
}

/** False if it is of no known kind. */
async function readText(text: string, job: Job, budget: Budget, anyTable: boolean): Promise<boolean> {
  if (text.trim() === '') throw refusal('it is empty', 'Export it again.');
  if (/^\s*otpauth(-migration)?:\/\//i.test(text)) readOtpLinks(text, job.harvest);
  else if (JSON_TEXT.test(text)) return readJson(parseOnePif(text) ?? parseJson(text), job);
  else if (!XML.test(text)) return readCsv(text, CSV_IMPORTERS, ROW_IMPORTERS, job, anyTable);
  else if (text.includes('<KeePassFile')) readKeepassXml(text, job.harvest, budget);
  else return readKeepassxXml(text, job.harvest);
  return true;
}

function textOf(bytes: Buffer, job: Job): string {
  refuseForeignBytes(bytes);
  if (
    job.encoding === undefined &&
    unicodeEncodingOf(bytes) === 'utf-8' &&
    !isUtf8(bytes) &&
    bytes.includes(0)
  )
    throw refusal(
      "it is not text: perhaps a manager's own encrypted file",
      'Export it from that manager as CSV or JSON.',
    );
  return decodeExport(bytes, job);
}

/** An archive's or a folder's files, by path. */
async function readFiles(files: Map<string, Buffer>, outer: Job, budget: Budget): Promise<void> {
  if (files.has('[Content_Types].xml') || files.has('mimetype'))
    throw refusal("it is in a spreadsheet's own format", 'Save it as CSV (UTF-8).');
  const isAttachment = (path: string): boolean => /(^|\/)(files|attachments)\//.test(path);
  const claimFiles: Job['claimFiles'] = (matches) =>
    [...files]
      .filter(([path]) => matches(path))
      .map(([path, content]) => (files.delete(path), { name: posix.basename(path), bytes: content }));
  const job = { ...outer, claimFiles };
  for (const [path, content] of [...files].filter(
    ([name]) => /\.(json|csv|data|pgp|1pif)$/i.test(name) && !isAttachment(name),
  )) {
    const isRead =
      content.length === 0 ||
      (await explained(quote(path), () => readText(textOf(content, job), job, budget, true)));
    if (isRead) files.delete(path);
  }
  if (job.harvest.formats.size === 0) throw unrecognised('an archive');
  for (const [path, content] of files) {
    if (isAttachment(path))
      job.harvest.add({
        title: 'unattached files',
        attachments: [{ name: posix.basename(path), bytes: content }],
      });
    else job.harvest.leftOut.add(`${quote(path)} in the archive`);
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
  const [isKdbx, isZip] = [KEEPASS_MAGIC, ZIP_MAGIC].map((magic) => bytes.subarray(0, 4).equals(magic));
  const text = isKdbx || isZip ? '' : textOf(bytes, job);
  const kind = JSON_TEXT.test(text) ? 'JSON' : XML.test(text) ? 'XML' : text && 'text';
  if (job.columns !== undefined) {
    if (kind !== 'text') throw refusal('--columns is for a table, and this is none', 'Leave it out.');
    readMappedCsv(text, job.columns, job.harvest);
    return;
  }
  if (isKdbx) return (await import('./keepass-kdbx')).readKdbx(bytes, job, budget);
  if (isZip) return readFiles(await unzip(bytes, budget), job, budget);
  if (await readText(text, job, budget, job.format !== undefined)) return;
  refuseForeignText(text);
  if (kind !== 'text' || !(await readGuessedCsv(text, job))) throw unrecognised(kind);
}

/** 1Password's 1PIF export is a folder too. */
async function readFolder(root: string, job: Job): Promise<void> {
  const budget = new Budget();
  if (job.columns !== undefined)
    throw refusal('--columns is for a table, and this is a folder', 'Leave it out.');
  if (existsSync(join(root, 'default', 'profile.js')))
    throw refusal("it is 1Password's own OPVault", 'Export it from there as 1PUX or 1PIF.');
  if (existsSync(join(root, 'data.1pif'))) await readFiles(filesBelow(root, budget), job, budget);
  else readPassFolder(root, job.harvest, budget);
}

export async function readExport(path: string, job: Job): Promise<void> {
  // Before any message can quote it.
  if (/^otpauth(-migration)?:/i.test(path))
    throw refusal(
      'a link holds secrets, which an argument shows to other users',
      'Save it in a file, and import that.',
    );
  const bytes = statSync(path, { throwIfNoEntry: false })?.isDirectory()
    ? undefined
    : readUserFile(path, 'the file', Limit.importBytes);
  await explained(`cannot import ${quote(path)}`, () =>
    bytes ? readExportBytes(bytes, job) : readFolder(path, job),
  );
}

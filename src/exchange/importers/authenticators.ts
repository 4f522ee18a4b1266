// Apps that keep only one-time codes: Aegis, 2FAS, and lists of links such as Google Authenticator's.
import { createDecipheriv, pbkdf2Sync, scryptSync } from 'node:crypto';
import { unescape } from 'node:querystring';
import { refusal } from '../../common/errors';
import { isObject, parseJson, type JsonObject } from '../../common/json';
import { checkCost, Limit } from '../../common/limits';
import { otpauthUri, readMigration, type OtpAccount } from '../../content/otp-links';
import type { Harvest } from '../harvest';
import {
  itemsIn,
  list,
  record,
  records,
  text,
  timeOf,
  wrongFilePassword,
  type Job,
  type JsonImporter,
} from '../importer';
import type { Item } from '../item';

const [PASSWORD_SLOT, MOST_SLOTS] = [1, 4];
const [TWO_FAS_ITERATIONS, TAG_BYTES] = [10_000, 16];

/** `issuer/account`. A name may repeat its issuer, as in `Mail:ada`. */
function named(issuer: string, name: string): Item {
  const [, prefix = '', rest = name] = /^([^:]*):(.*)$/s.exec(name) ?? [];
  const [service, username] = !issuer || prefix === issuer ? [prefix, rest.trim()] : [issuer, name];
  return { title: [service, username].filter(Boolean).join('/'), username };
}

function itemFrom(account: OtpAccount): Item {
  return { ...named(account.issuer, account.name), totps: [account.secret && otpauthUri(account)] };
}

function settingsIn({ digits, period, counter, algo, algorithm = algo }: JsonObject): Partial<OtpAccount> {
  return { algorithm: text(algorithm), digits: text(digits), period: text(period), counter: text(counter) };
}

/** AES-256-GCM. Undefined if the key is wrong or the data damaged. */
function decrypt(key: Buffer, nonce: Buffer, ciphertext: Buffer, tag: Buffer): Buffer | undefined {
  try {
    const cipher = createDecipheriv('aes-256-gcm', key, nonce, { authTagLength: TAG_BYTES }).setAuthTag(tag);
    return Buffer.concat([cipher.update(ciphertext), cipher.final()]);
  } catch {
    return undefined;
  }
}

function opened(plain: Buffer | undefined, { harvest }: Job): unknown {
  if (!plain) throw wrongFilePassword();
  const json = parseJson(plain.toString());
  harvest.documents.push(json);
  return json;
}

/** Each password slot wraps the key to the content, under scrypt of one password. */
async function decryptAegis({ header, db }: JsonObject, job: Job): Promise<unknown> {
  const hex = (value: unknown): Buffer => Buffer.from(text(value), 'hex');
  const open = (key: Buffer, ciphertext: Buffer, { nonce, tag }: JsonObject): Buffer | undefined =>
    decrypt(key, hex(nonce), ciphertext, hex(tag));
  const slots = records(record(header).slots).filter(({ type }) => type === PASSWORD_SLOT);
  if (slots.length === 0) throw refusal('no password opens this Aegis vault', 'Export it again from Aegis.');
  const password = await job.password();
  for (const { n: N, r, p, salt, key, key_params } of slots.slice(0, MOST_SLOTS)) {
    checkCost('scrypt block size', r, 32);
    checkCost('scrypt parallelism', p, 16);
    checkCost('scrypt cost', N, Math.min(Math.floor(Limit.argon2Bytes / 128 / r / p), 2 ** (16 * r) - 1));
    if (N < 2 || !Number.isInteger(Math.log2(N)))
      throw refusal('its scrypt cost is no power of two', 'Export it again.');
    const wrapper = scryptSync(password, hex(salt), 32, { N, r, p, maxmem: 2 * Limit.argon2Bytes });
    const master = open(wrapper, hex(key), record(key_params));
    if (master)
      return opened(open(master, Buffer.from(text(db), 'base64'), record(record(header).params)), job);
  }
  throw wrongFilePassword();
}

export const aegis: JsonImporter = {
  format: 'aegis',
  label: 'Aegis',
  recognises: (json) => 'slots' in record(record(json).header) && 'db' in record(json),
  async read(json, job) {
    const { db } = record(json);
    const { entries, groups } = record(isObject(db) ? db : await decryptAegis(record(json), job));
    const folders = new Map(records(groups).map(({ uuid, name }) => [uuid, text(name)]));
    for (const source of itemsIn(entries)) {
      const [info, type, issuer, name] = [
        record(source.info),
        text(source.type).toLowerCase() || 'totp',
        text(source.issuer),
        text(source.name),
      ];
      job.harvest.add({
        ...itemFrom({ type, issuer, name, secret: text(info.secret), ...settingsIn(info) }),
        folder: folders.get(list(source.groups)[0]) ?? text(source.group),
        fields: [['pin', text(info.pin)]],
        notes: text(source.note),
        source,
      });
    }
  },
};

/** `ciphertext:salt:nonce`, with the tag at the ciphertext's end. */
async function decryptTwoFas(encrypted: string, job: Job): Promise<unknown> {
  const [data, salt, nonce] = encrypted.split(':').map((part) => Buffer.from(part, 'base64'));
  if (!data || !salt || !nonce) throw refusal('its encrypted data is malformed', 'Export it again.');
  const key = pbkdf2Sync(await job.password(), salt, TWO_FAS_ITERATIONS, 32, 'sha256');
  return opened(decrypt(key, nonce, data.subarray(0, -TAG_BYTES), data.subarray(-TAG_BYTES)), job);
}

export const twoFas: JsonImporter = {
  format: '2fas',
  label: '2FAS',
  recognises: (json) =>
    'servicesEncrypted' in record(json) ||
    records(record(json).services).some((service) => 'secret' in service && 'otp' in service),
  async read(json, job) {
    const { services, servicesEncrypted, groups } = record(json);
    const folders = new Map(records(groups).map(({ id, name }) => [id, text(name)]));
    for (const source of itemsIn(
      servicesEncrypted ? await decryptTwoFas(text(servicesEncrypted), job) : services,
    )) {
      const otp = record(source.otp);
      const [issuer, name] = [text(source.name) || text(otp.issuer), text(otp.account) || text(otp.label)];
      const type = text(otp.tokenType).toLowerCase() || 'totp';
      job.harvest.add({
        ...itemFrom({ type, issuer, name, secret: text(source.secret), ...settingsIn(otp) }),
        folder: folders.get(source.groupId),
        modified: timeOf(source.updatedAt),
        source,
      });
    }
  },
};

/** One `otpauth://` URI or migration link a line. */
export function readOtpLinks(lines: string, harvest: Harvest): void {
  const batches = new Map<number, { size: number; seen: Set<number> }>();
  lines.split(/\r\n?|\n/).forEach((untrimmed, at) => {
    const line = untrimmed.trim();
    const label = /^otpauth:\/\/[^/?]*\/?([^?]*)\?/i.exec(line)?.[1];
    if (label !== undefined) {
      harvest.formats.add('otpauth URIs');
      const issuer = new URLSearchParams(line.slice(line.indexOf('?'))).get('issuer') ?? '';
      harvest.add({ ...named(issuer, unescape(label)), totps: [line], source: { totp: line } });
    } else if (/^otpauth-migration:/i.test(line)) {
      harvest.formats.add('Google Authenticator');
      const { accounts, batch } = readMigration(line);
      batches.set(batch.id, {
        size: batch.size,
        seen: (batches.get(batch.id)?.seen ?? new Set<number>()).add(batch.index),
      });
      for (const source of accounts) harvest.add({ ...itemFrom(source), source });
    } else if (line !== '')
      throw refusal(`line ${at + 1} is not an otpauth link`, 'Put each link on one line, and nothing else.');
  });
  for (const { size, seen } of batches.values())
    if (seen.size < size)
      harvest.leftOut.add(
        `the accounts in ${size - seen.size} of the export's ${size} QR codes, whose links are not in this file`,
      );
}

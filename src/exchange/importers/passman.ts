// A Passman credential has one shape in its JSON export, its CSV export and, once decrypted, its API.
import { parseJson, type JsonObject } from '../../common/json';
import {
  decodeDataUrl,
  itemsIn,
  list,
  record,
  records,
  take,
  text,
  type CsvImporter,
  type Harvest,
  type JsonImporter,
} from '../importer';
import type { Item, Pair } from '../item';

function totpOf(otp: JsonObject, title: string): string {
  const secret = text(otp.secret).replace(/\s/g, '');
  if (secret === '') return text(record(otp.qr_uri).qrData);
  const settings = ['issuer', 'algorithm', 'period', 'digits']
    .filter((key) => otp[key])
    .map((key): Pair => [key, text(otp[key])]);
  const query = new URLSearchParams([['secret', secret], ...settings]).toString();
  return `otpauth://${otp.type === 'hotp' ? 'hotp' : 'totp'}/${encodeURIComponent(Buffer.from(title).toString())}?${query}`;
}

export function filesOf(credential: JsonObject): JsonObject[] {
  const inFields = records(credential.custom_fields)
    .filter((field) => field.field_type === 'file')
    .map(({ value }) => value);
  return records([...list(credential.files), ...inFields]);
}

export const isTrashed = (credential: JsonObject): boolean => Number(credential.delete_time) > 0;
export const isHidden = ({ hidden }: JsonObject): boolean => ['1', 'true'].includes(text(hidden));

function itemFrom(credential: JsonObject, harvest: Harvest): Item {
  const [title, username, email] = [
    text(credential.label),
    text(credential.username),
    text(credential.email),
  ];
  const tags = records(credential.tags).map((tag) => text(tag.text));
  const custom = records(credential.custom_fields).filter((field) => field.field_type !== 'file');
  const attachments = filesOf(credential).flatMap(({ filename, file_data }) => {
    const bytes = decodeDataUrl(text(file_data));
    if (!bytes) harvest.leaveOut('attachments whose data is missing');
    return bytes ? [{ name: text(filename), bytes }] : [];
  });
  return {
    // Passman has no folders; people use the first tag as one.
    folder: tags[0]?.replaceAll('\\', '/'),
    title,
    password: text(credential.password),
    username: username || email,
    urls: [text(credential.url)],
    totps: [totpOf(record(credential.otp), title)],
    fields: [
      ['email', username && email],
      ...custom.map(({ label, value }): Pair => [text(label), text(value)]),
      ['tags', tags.length > 1 ? tags.join(', ') : ''],
    ],
    notes: text(credential.description),
    attachments,
  };
}

export function addCredentials(credentials: JsonObject[], harvest: Harvest): void {
  for (const credential of credentials.filter((candidate) => !isHidden(candidate))) {
    if (isTrashed(credential)) harvest.trashed++;
    else harvest.items.push(itemFrom(credential, harvest));
  }
}

export const passmanJson: JsonImporter = {
  format: 'passman',
  label: 'Passman JSON',
  recognises: (json) => records(json).some((credential) => 'label' in credential && 'password' in credential),
  read: (json, { harvest }) => addCredentials(itemsIn(json), harvest),
};

export const passmanCsv: CsvImporter = {
  format: 'passman',
  label: 'Passman',
  marks: ['label', 'customfields', 'files'],
  ignores: ['created', 'changed', 'icon', 'renewinterval', 'expiretime', 'compromised', 'hidden'],
  read(cells, harvest) {
    const json = (column: string): unknown => parseJson(take(cells, column).trim() || 'null');
    const tags = take(cells, 'tags')
      .trim()
      .replace(/^\[|\]$/g, '')
      .split(',')
      .filter(Boolean);
    const credential = {
      ...Object.fromEntries(
        ['label', 'username', 'password', 'email', 'description', 'url'].map((column) => [
          column,
          take(cells, column),
        ]),
      ),
      tags: tags.map((tag) => ({ text: tag })),
      custom_fields: json('customfields'),
      files: json('files'),
      otp: json('otp'),
      delete_time: take(cells, 'deletetime'),
    };
    return isTrashed(credential) ? 'trash' : itemFrom(credential, harvest);
  },
};

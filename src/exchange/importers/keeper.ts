import { isObject, type JsonObject } from '../../common/json';
import { isBlank } from '../csv';
import {
  flatten,
  isMostly,
  itemsIn,
  record,
  records,
  text,
  those,
  timeOf,
  type Job,
  type JsonImporter,
  type RowImporter,
} from '../importer';
import type { Field, Item } from '../item';
import { MISSING_ATTACHMENTS } from '../harvest';
import { isUrl, type Role } from '../roles';

const TYPES = new Map<string, Role>([
  ['password', 'password'],
  ['login', 'username'],
  ['url', 'url'],
  ['oneTimeCode', 'totp'],
]);
const OWN_KEYS = ['$record_uid', '$type'];
const FIXED_CELLS = 7;

/** A key is a label, or `$type:label:number` with the last two optional. */
function fieldsFrom(key: string, value: unknown): Field[] {
  if (key === 'TFC:Keeper') return [['totp', text(value), 'totp']];
  const [, type = '', label = key] = /^\$(\w+):?(.*?)(?::\d+)?$/s.exec(key) ?? [];
  if (OWN_KEYS.includes(key) || type === 'passkey') return [];
  return flatten(value, label || type).map(([name, inner]) => [name, inner, TYPES.get(type)]);
}

function itemFrom(source: JsonObject, custom: [string, unknown][], folder: string): Item {
  return {
    folder: folder.replaceAll('\\', '/'),
    title: text(source.title),
    username: text(source.login),
    password: text(source.password),
    urls: [text(source.login_url)],
    fields: custom.flatMap(([key, value]) => fieldsFrom(key, value)),
    notes: text(source.notes),
    lost: those({ passkeys: custom.some(([key]) => key.startsWith('$passkey')) }),
    source,
  };
}

function recordFrom(source: JsonObject, { claimFiles }: Job): Item {
  const [{ shared_folder, folder } = {}] = records(source.folders);
  const item = itemFrom(
    source,
    Object.entries(record(source.custom_fields)),
    `${text(shared_folder)}/${text(folder)}`,
  );
  const files = records(source.attachments);
  const attachments = files.flatMap(({ name, file_uid }) =>
    claimFiles((path) => path === `files/${text(file_uid)}`).map(({ bytes }) => ({
      name: text(name),
      bytes,
    })),
  );
  const lost = those({
    [MISSING_ATTACHMENTS]: attachments.length < files.length,
    'links between items': isObject(source.references) && Object.keys(source.references).length > 0,
  });
  return {
    ...item,
    attachments,
    modified: timeOf(source.last_modified),
    lost: [...(item.lost ?? []), ...lost],
  };
}

export const keeperJson: JsonImporter = {
  format: 'keeper',
  label: 'Keeper JSON',
  recognises: (json) =>
    records(record(json).records).some(
      (one) => 'title' in one && ['$type', 'login_url', 'custom_fields', 'folders'].some((key) => key in one),
    ),
  read(json, job) {
    for (const source of itemsIn(record(json).records)) job.harvest.add(recordFrom(source, job));
  },
};

/** Folder, title, login, password, URL, notes and shared folder, then each custom field's key before its value. */
export const keeperRows: RowImporter = {
  format: 'keeper',
  label: 'Keeper',
  recognises(all) {
    if (all.some((cells) => [...OWN_KEYS, 'TFC:Keeper'].some((key) => cells.includes(key, FIXED_CELLS))))
      return true;
    const rows = all.filter((cells) => !cells.slice(1).every(isBlank));
    const urls = rows.map((cells) => cells[4] ?? '').filter((cell) => !isBlank(cell));
    const hasShape = (cells: string[]): boolean => cells.length >= FIXED_CELLS && !cells[2]?.includes('://');
    // A first row with something else in the URL's place is a header.
    return (
      isMostly(rows, hasShape, 1) && isMostly(urls, isUrl, 0.8) && isUrl(rows[0]?.[4] || (urls[0] ?? ''))
    );
  },
  read: (rows) =>
    rows.map(([folder = '', title, login, password, login_url, notes, shared = '', ...rest]) => {
      // A last cell without a partner is a value.
      const custom = rest.flatMap((key, at): [string, string][] =>
        at % 2 === 1 ? [] : [at + 1 < rest.length ? [key, rest[at + 1] ?? ''] : ['', key]],
      );
      const source = {
        title,
        login,
        password,
        login_url,
        notes,
        custom: custom.map(([label, value]) => ({ label, value })),
      };
      return itemFrom(source, custom, folder || shared.replace(/(#edit|#reshare)+$/, ''));
    }),
};

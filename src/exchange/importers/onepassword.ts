import type { JsonObject } from '../../common/json';
import { MISSING_ATTACHMENTS } from '../harvest';
import {
  earlierPasswords,
  those,
  timeOf,
  flatten,
  itemsIn,
  list,
  record,
  records,
  take,
  text,
  type CsvImporter,
  type Job,
  type JsonImporter,
} from '../importer';
import type { Field, Item, Pair } from '../item';
import type { Role } from '../roles';

type Parts = Required<Pick<Item, 'fields' | 'totps' | 'attachments' | 'lost'>>;

/** Concealed, but no item's password. */
const OTHER_SECRETS = /cvv|ccnum|pin$|^number$/i;
const WIFI = 'wireless_password';

function attach(parts: Parts, file: JsonObject, { claimFiles }: Job): void {
  const [found] = claimFiles(
    (path) => path.startsWith(`files/${text(file.documentId)}_`) || path === `files/${text(file.documentId)}`,
  );
  if (found) parts.attachments.push({ name: text(file.fileName), bytes: found.bytes });
  else parts.lost.push(MISSING_ATTACHMENTS);
}

function describe(kind: string, value: unknown, label: string): Pair[] {
  const date = new Date(Number(value) * 1000);
  if (kind === 'date' && typeof value === 'number' && !Number.isNaN(date.getTime()))
    return [[label, date.toISOString().slice(0, 10)]];
  if (kind === 'monthYear') return [[label, text(value).replace(/^(\d{4})(\d\d)$/, '$1-$2')]];
  if (kind === 'email' && typeof value === 'object') return [[label, text(record(value).email_address)]];
  return flatten(value, label);
}

/** By its kind, or by the id that 1Password's own templates give it in every language. */
function typeOf(kind: string, id: string, ids: unknown[]): Role | undefined {
  // A router's `password` is its base station's, and not the one that people ask for.
  if (id.endsWith('password') && ids.includes(WIFI)) return id === WIFI ? 'password' : undefined;
  if (kind === 'concealed' && !OTHER_SECRETS.test(id)) return 'password';
  return /^(pop_)?username$/.test(id) ? 'username' : id === 'url' ? 'url' : undefined;
}

/** A section's field holds one value, under a key that names its kind. */
function readSections(details: JsonObject, job: Job): Parts {
  const parts: Parts = { fields: [], totps: [], attachments: [], lost: [] };
  if (details.documentAttributes) attach(parts, record(details.documentAttributes), job);
  for (const section of records(details.sections)) {
    const ids = records(section.fields).map(({ id }) => id);
    for (const field of records(section.fields)) {
      const label = `${text(section.title)} ${text(field.title) || text(field.id)}`.trim();
      if (field.file) attach(parts, record(field.file), job);
      for (const [kind, value] of Object.entries(record(field.value))) {
        if (kind === 'totp') parts.totps.push(text(value));
        else if (kind === 'file') attach(parts, record(value), job);
        else if (kind === 'reference') parts.lost.push('links between items');
        else
          for (const pair of describe(kind, value, label))
            parts.fields.push([...pair, typeOf(kind, text(field.id), ids)]);
      }
    }
  }
  return parts;
}

export function onePasswordItem(source: JsonObject, folder: string, job: Job): Item {
  const [overview, details] = [record(source.overview), record(source.details)];
  const inputs = records(details.loginFields);
  const [password, username] = ['password', 'username'].map((role) =>
    inputs.find(({ designation }) => designation === role),
  );
  const others = inputs
    .filter((input) => input !== password && input !== username)
    .map(({ name, id, value, type, fieldType = type }): Field => [
      text(name) || text(id),
      text(value),
      fieldType === 'P' ? 'password' : undefined,
    ]);
  const { fields, lost, ...parts } = readSections(details, job);
  return {
    ...parts,
    folder,
    title: text(overview.title),
    password: text(password?.value) || text(details.password),
    username: text(username?.value),
    urls: [overview.url, ...records(overview.urls).map(({ url }) => url)].map(text),
    fields: [
      ...others,
      ...fields,
      ['tags', list(overview.tags).map(text).join(', ')],
      ['archived', source.state === 'archived' ? 'yes' : ''],
    ],
    notes: text(details.notesPlain),
    modified: timeOf(source.updatedAt),
    earlier: earlierPasswords(details.passwordHistory, 'value', 'time'),
    isTrashed: source.trashed === true || ['trashed', 'deleted'].includes(text(source.state)),
    lost: [...lost, ...those({ passkeys: Boolean(details.passkey) })],
    source,
  };
}

export const onePasswordJson: JsonImporter = {
  format: '1password',
  label: '1Password 1PUX',
  recognises: (json) => records(record(json).accounts).some((account) => 'vaults' in account),
  read(json, job) {
    job.claimFiles((path) => path === 'export.attributes');
    for (const vault of records(record(json).accounts).flatMap(({ vaults }) => records(vaults))) {
      // Early exports wrap each item in another object.
      for (const source of itemsIn(vault.items ?? []).map((outer) => record(outer.item ?? outer)))
        job.harvest.add(onePasswordItem(source, text(record(vault.attrs).name), job));
    }
    // The rest of that folder is icons, unless its name has a document's form.
    job.claimFiles((path) => /^files\/[^_]*$/.test(path));
  },
};

export const onePasswordCsv: CsvImporter = {
  format: '1password',
  label: '1Password',
  marks: ['title', 'otpauth', 'archived'],
  ignores: ['favorite'],
  read: (cells) => ({
    fields: [['archived', take(cells, 'archived').trim().toLowerCase() === 'true' ? 'yes' : '']],
  }),
};

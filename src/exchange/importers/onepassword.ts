import type { JsonObject } from '../../common/json';
import {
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
import type { Item, Pair } from '../item';

type Parts = Required<Pick<Item, 'fields' | 'totps' | 'attachments'>>;

function attach(parts: Parts, file: JsonObject, { claimFiles, harvest }: Job): void {
  const [found] = claimFiles(
    (path) => path.startsWith(`files/${text(file.documentId)}_`) || path === `files/${text(file.documentId)}`,
  );
  if (found) parts.attachments.push({ name: text(file.fileName), bytes: found.bytes });
  else harvest.leaveOut('attachments that are not in the export');
}

function describe(kind: string, value: unknown, label: string): Pair[] {
  const date = new Date(Number(value) * 1000);
  if (kind === 'date' && typeof value === 'number' && !Number.isNaN(date.getTime()))
    return [[label, date.toISOString().slice(0, 10)]];
  if (kind === 'monthYear') return [[label, text(value).replace(/^(\d{4})(\d\d)$/, '$1-$2')]];
  if (kind === 'email' && typeof value === 'object') return [[label, text(record(value).email_address)]];
  return flatten(value, label);
}

/** A section's field holds one value, under a key that names its kind. */
function readSections(details: JsonObject, job: Job): Parts {
  const parts: Parts = { fields: [], totps: [], attachments: [] };
  if (details.documentAttributes) attach(parts, record(details.documentAttributes), job);
  for (const field of records(details.sections).flatMap(({ fields }) => records(fields))) {
    if (field.file) attach(parts, record(field.file), job);
    for (const [kind, value] of Object.entries(record(field.value))) {
      if (kind === 'totp') parts.totps.push(text(value));
      else if (kind === 'file') attach(parts, record(value), job);
      else if (kind === 'reference') job.harvest.leaveOut('links between items');
      else parts.fields.push(...describe(kind, value, text(field.title) || text(field.id)));
    }
  }
  return parts;
}

function itemFrom(source: JsonObject, folder: string, job: Job): Item {
  const [overview, details] = [record(source.overview), record(source.details)];
  const inputs = records(details.loginFields);
  const [password, username] = ['password', 'username'].map((role) =>
    inputs.find(({ designation }) => designation === role),
  );
  const others = inputs
    .filter((input) => input !== password && input !== username)
    .map(({ name, id, value }): Pair => [text(name) || text(id), text(value)]);
  const { fields, ...parts } = readSections(details, job);
  job.harvest.leaveOut('earlier passwords', list(details.passwordHistory).length);
  job.harvest.leaveOut('passkeys', Number(Boolean(details.passkey)));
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
      for (const source of itemsIn(vault.items ?? []).map((outer) => record(outer.item ?? outer))) {
        if (source.trashed === true || ['trashed', 'deleted'].includes(text(source.state)))
          job.harvest.trashed++;
        else job.harvest.items.push(itemFrom(source, text(record(vault.attrs).name), job));
      }
    }
    // The rest of that folder is icons, unless its name has a document's form.
    job.harvest.leaveOut('custom icons', job.claimFiles((path) => /^files\/[^_]*$/.test(path)).length);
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

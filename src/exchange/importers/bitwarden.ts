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
import { decryptBitwarden } from './bitwarden-encrypted';

const LINKED_FIELD = 3;
const KINDS = ['card', 'identity', 'sshKey', 'bankAccount', 'driversLicense', 'passport'];

function itemFrom(source: JsonObject, folders: Map<unknown, string>, { harvest, claimFiles }: Job): Item {
  const login = record(source.login);
  const [id, title] = [text(source.id), text(source.name)];
  const custom = records(source.fields);
  const attachments = claimFiles((path) =>
    [id, title].some((folder) => path.startsWith(`attachments/${folder}/`)),
  );
  harvest.leaveOut('passkeys', list(login.fido2Credentials).length);
  harvest.leaveOut('earlier passwords', list(source.passwordHistory).length);
  harvest.leaveOut('linked fields', custom.filter(({ type }) => type === LINKED_FIELD).length);
  harvest.leaveOut(
    'attachments that are not in the export',
    list(source.attachments).length - attachments.length,
  );
  return {
    folder: folders.get(source.folderId ?? list(source.collectionIds)[0]),
    title,
    password: text(login.password),
    username: text(login.username),
    urls: records(login.uris).map(({ uri }) => text(uri)),
    totps: [text(login.totp)],
    fields: [
      ...KINDS.flatMap((kind) => flatten(record(source[kind]))),
      ...custom.map(({ name, value }): Pair => [text(name), text(value)]),
    ],
    notes: text(source.notes),
    attachments,
  };
}

export const bitwardenJson: JsonImporter = {
  format: 'bitwarden',
  label: 'Bitwarden JSON',
  recognises: (json) => Array.isArray(record(json).items) || 'encKeyValidation_DO_NOT_EDIT' in record(json),
  async read(json, job) {
    const file = record(json).encrypted === true ? await decryptBitwarden(record(json), job) : record(json);
    const folders = new Map(
      [...records(file.folders), ...records(file.collections)].map(({ id, name }) => [id, text(name)]),
    );
    for (const source of itemsIn(file.items)) {
      if (source.deletedDate) job.harvest.trashed++;
      else job.harvest.items.push(itemFrom(source, folders, job));
    }
  },
};

/** One `name: value` a line. A line of any other form continues the value above it. */
function customFields(cell: string): Pair[] {
  const fields: Pair[] = [];
  for (const line of cell === '' ? [] : cell.split(/\r\n?|\n/)) {
    const [, name, value = ''] = /^(.*?): (.*)$/s.exec(line) ?? [];
    const previous = fields.at(-1);
    if (name === undefined && previous) previous[1] += `\n${line}`;
    else fields.push(name === undefined ? ['', line] : [name, value]);
  }
  return fields;
}

export const bitwardenCsv: CsvImporter = {
  format: 'bitwarden',
  label: 'Bitwarden',
  marks: ['loginuri', 'loginpassword'],
  ignores: ['favorite', 'type', 'reprompt', 'archiveddate'],
  read: (cells) => ({
    // A comma may also be part of one address.
    urls: take(cells, 'loginuri').split(
      /,(?=\s*(?:[a-z][\w+.-]*:\/\/|[\w-]+(?:\.[\w-]+)*\.[a-z]{2,}(?:[/:,]|$)))/i,
    ),
    fields: customFields(take(cells, 'fields')),
  }),
};

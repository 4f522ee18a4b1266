import type { JsonObject } from '../../common/json';
import { MISSING_ATTACHMENTS } from '../harvest';
import {
  earlierPasswords,
  splitFields,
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
import type { Item, Pair } from '../item';
import { decryptBitwarden } from './bitwarden-encrypted';

const LINKED_FIELD = 3;
const KINDS = ['card', 'identity', 'sshKey', 'bankAccount', 'driversLicense', 'passport'];

function itemFrom(source: JsonObject, folders: Map<unknown, string>, { claimFiles }: Job): Item {
  const login = record(source.login);
  const [id, title] = [text(source.id), text(source.name)];
  const custom = records(source.fields);
  const attachments = claimFiles((path) =>
    [id, title].some((folder) => path.startsWith(`attachments/${folder}/`)),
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
    modified: timeOf(source.revisionDate),
    // Newest first.
    earlier: earlierPasswords(source.passwordHistory, 'password', 'lastUsedDate').reverse(),
    isTrashed: Boolean(source.deletedDate),
    lost: those({
      passkeys: list(login.fido2Credentials).length > 0,
      'linked fields': custom.some(({ type }) => type === LINKED_FIELD),
      [MISSING_ATTACHMENTS]: list(source.attachments).length > attachments.length,
    }),
    source,
  };
}

/** Many programs write a list called `items`. */
function recognises(json: unknown): boolean {
  const { items, encrypted, encKeyValidation_DO_NOT_EDIT: validation } = record(json);
  const isOwn = (item: JsonObject): boolean =>
    'name' in item &&
    (['password', 'username', 'uris', 'totp'].some((key) => key in record(item.login)) ||
      (typeof item.type === 'number' &&
        (encrypted !== undefined ||
          ['folderId', 'login', 'secureNote', ...KINDS].some((key) => key in item))));
  return (
    validation !== undefined || (Array.isArray(items) && (items.length === 0 || records(items).some(isOwn)))
  );
}

export const bitwardenJson: JsonImporter = {
  format: 'bitwarden',
  label: 'Bitwarden JSON',
  recognises,
  async read(json, job) {
    const file = record(json).encrypted === true ? await decryptBitwarden(record(json), job) : record(json);
    if (file !== json) job.harvest.documents.push(file);
    const folders = new Map(
      [...records(file.folders), ...records(file.collections)].map(({ id, name }) => [id, text(name)]),
    );
    for (const source of itemsIn(file.items)) job.harvest.add(itemFrom(source, folders, job));
  },
};

export const bitwardenCsv: CsvImporter = {
  format: 'bitwarden',
  label: 'Bitwarden',
  marks: ['loginuri', 'loginpassword'],
  ignores: ['favorite', 'type', 'reprompt', 'archiveddate'],
  read(cells) {
    const fields = splitFields(take(cells, 'fields'), /^(.*?): (.*)$/s);
    // One `name: value` a line, with nothing to mark where a value of several lines ends.
    const isOpenEnded = fields
      .slice(0, -1)
      .some(([, value]) => value.includes('\n') && !/-----\s*$/.test(value));
    return {
      // A comma may also be part of one address.
      urls: take(cells, 'loginuri').split(
        /,(?=\s*(?:[a-z][\w+.-]*:\/\/|[\w-]+(?:\.[\w-]+)*\.[a-z]{2,}(?:[/:,]|$)))/i,
      ),
      fields,
      doubts: those({
        "a field of several lines may go on in the next field (Bitwarden's JSON is exact)": isOpenEnded,
      }),
    };
  },
};

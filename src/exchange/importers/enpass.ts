import type { JsonObject } from '../../common/json';
import { isBlank } from '../csv';
import {
  earlierPasswords,
  isMostly,
  itemsIn,
  list,
  pathOf,
  record,
  records,
  text,
  timeOf,
  type JsonImporter,
  type RowImporter,
} from '../importer';
import type { Field, Item } from '../item';
import { bareName, roleOf, type Role } from '../roles';

const TYPES = new Map<unknown, Role>([
  ['username', 'username'],
  ['password', 'password'],
  ['url', 'url'],
  ['totp', 'totp'],
]);

function itemFrom(source: JsonObject, folders: Map<unknown, JsonObject>): Item {
  const live = records(source.fields).filter(({ deleted }) => !deleted);
  const filled = live.filter(({ value }) => text(value) !== '');
  const hasUsername = filled.some(({ type }) => type === 'username');
  // A section is a field without a value, and reaches to the next one.
  let section = '';
  const fields = live.map(({ type, label, value }): Field => {
    if (type === 'section') section = text(label);
    const role = type === 'email' && !hasUsername ? 'username' : TYPES.get(type);
    return [`${section} ${text(label) || text(type)}`.trim(), text(value), role];
  });
  // Some releases export earlier values still encrypted.
  const history = records(filled.find(({ type }) => type === 'password')?.history).filter(
    ({ encrypted }) => !encrypted,
  );
  return {
    folder: pathOf(list(source.folders)[0], folders, 'parent_uuid'),
    title: text(source.title),
    fields: [...fields, ['archived', source.archived ? 'yes' : '']],
    notes: text(source.note),
    attachments: records(source.attachments).map(({ name, data }) => ({
      name: text(name),
      bytes: Buffer.from(text(data), 'base64'),
    })),
    modified: timeOf(source.updated_at),
    earlier: earlierPasswords(history, 'value', 'updated_at'),
    isTrashed: Boolean(source.trashed),
    source,
  };
}

export const enpassJson: JsonImporter = {
  format: 'enpass',
  label: 'Enpass JSON',
  recognises: (json) =>
    records(record(json).items).some(
      (item) => 'title' in item && ('template_type' in item || ('uuid' in item && 'category' in item)),
    ),
  read(json, { harvest }) {
    const folders = new Map(records(record(json).folders).map((folder) => [folder.uuid, folder]));
    for (const source of itemsIn(record(json).items)) harvest.add(itemFrom(source, folders));
  },
};

const USUAL_LABEL = /^\*?(phone|security (question|answer))$/i;
const isHeader = (cells: string[]): boolean => cells.slice(0, 3).map(bareName).join() === 'title,field,value';
const labelsIn = (cells: string[]): (Role | undefined)[] =>
  cells
    .slice(0, -1)
    .filter((_, at) => at % 2 === 1)
    .map(roleOf);

function rowFrom([title = '', ...rest]: string[], labels: Set<string>): Item {
  const last = rest.findLastIndex((cell) => !isBlank(cell));
  // Empty cells at the end are a field without a value, or the padding after a note.
  const isLabel = (cell = ''): boolean =>
    labels.has(cell) || USUAL_LABEL.test(cell) || roleOf(cell) !== undefined;
  const cells = last % 2 === 0 && !isLabel(rest[last]) ? rest.slice(0, last + 1) : rest;
  const pairs = cells.flatMap((label, at) =>
    at % 2 === 0 && at + 1 < cells.length ? { label, value: cells[at + 1] ?? '' } : [],
  );
  const hasUsername = pairs.some(({ label, value }) => bareName(label) === 'username' && value !== '');
  return {
    title,
    fields: pairs.map(({ label, value }): Field => {
      const role = hasUsername && bareName(label) === 'email' ? undefined : TYPES.get(roleOf(label));
      return [label.replace(/^\*/, ''), value, role];
    }),
    notes: cells.length % 2 === 1 ? cells.at(-1) : '',
    source: pairs.map((pair) => ({ ...pair, sensitive: pair.label.startsWith('*') })),
  };
}

/** A title, then each label before its value, then a note. Only Enpass 5 writes a header. */
export const enpassRows: RowImporter = {
  format: 'enpass',
  label: 'Enpass',
  recognises(rows) {
    const labels = rows.filter((cells) => cells.slice(2).some(Boolean)).map(labelsIn);
    const isLogin = (roles: (Role | undefined)[]): boolean =>
      roles.includes('password') && (roles.includes('username') || roles.includes('url'));
    return (
      rows.some(isHeader) || (labels.some(isLogin) && isMostly(labels, (roles) => roles.some(Boolean), 0.51))
    );
  },
  read(rows) {
    const labels = new Set(rows.flatMap((cells) => cells.filter((_, at) => at % 2 === 1 && cells[at + 1])));
    return rows.filter((cells) => !isHeader(cells)).map((cells) => rowFrom(cells, labels));
  },
};

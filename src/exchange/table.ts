// Turns a table's rows into items, once its columns are known. A product's importer adds only its own habits to this.
import { refusal } from '../common/errors';
import { otpauthUri } from '../content/otp-links';
import type { Mapping } from './columns';
import { isBlank, type Row } from './csv';
import type { Harvest } from './harvest';
import { timeOf, type Cells, type CsvImporter } from './importer';
import { contentOf, type Field, type Item } from './item';
import { bareName, isUrl, type Role } from './roles';

const MODIFIED = [
  'timepasswordchanged',
  'lastmodified',
  'modifytime',
  'modified',
  'changed',
  'updated',
  'updatedat',
  'lastupdated',
  'modifieddate',
];
/** These hold a URL in some tables, and something else in others. */
const PERHAPS_URL = ['address', 'adresse', 'location', 'server', 'site'];

/** A column such as "2FA" may only say whether there is any, and "yes" would pass for base32. */
const NO_SECRET = /^(y|n|yes|no|true|false|on|off|none|enabled|disabled|sms|app|e-?mail|x|0|1)$/i;

/** A bare secret says nothing of its kind, but the row's other cells may. */
function codeSetting(secret: string, cells: Cells): string {
  const isCounted = ['type', 'otptype', 'tokentype'].some((column) =>
    /^hotp$/i.test(cells.get(column)?.trim() ?? ''),
  );
  if (!isCounted || !/^[a-z2-7 =]+$/i.test(secret)) return secret;
  return otpauthUri({ type: 'hotp', issuer: '', name: 'code', secret, counter: cells.get('counter') });
}

export function readTable(
  names: string[],
  rows: Row[],
  mapping: Mapping,
  importer: CsvImporter,
  harvest: Harvest,
): void {
  // A repeated or empty name would hide a column.
  const columns = names
    .map(bareName)
    .map((column, at, all) => (column && all.indexOf(column) === at ? column : `#${at}`));
  const labels = new Map(
    columns.map((column, at) => [column, names[at]?.toLowerCase() || `column ${at + 1}`]),
  );
  const used = new Set([...mapping.values()].map((at) => columns[at]));
  const secretRoles = [...mapping].filter(([role]) => role === 'password' || role === 'totp');
  const itemFrom = (values: string[]): Item => {
    const cells: Cells = new Map(columns.map((column, at) => [column, values[at] ?? '']));
    const modified = MODIFIED.map((column) => timeOf(cells.get(column))).find(Boolean);
    const source = columns.map((_, at) => ({
      label: names[at] || secretRoles.find(([, where]) => where === at)?.[0],
      secret: secretRoles.some(([, where]) => where === at),
      value: values[at],
    }));
    for (const column of importer.ignores ?? []) cells.delete(column);
    const own = importer.read?.(cells, values.slice(columns.length)) ?? {};
    const cell = (role: Role): string => cells.get(columns[mapping.get(role) ?? -1] ?? '') ?? '';
    const isFlag = NO_SECRET.test(cell('totp').trim());
    const others = [...cells]
      .filter(([column]) => !used.has(column) || (isFlag && column === columns[mapping.get('totp') ?? -1]))
      .map(([column, value]): Field => [
        labels.get(column) ?? column,
        value,
        !mapping.has('url') && PERHAPS_URL.includes(column) && isUrl(value) ? 'url' : undefined,
      ]);
    return {
      folder: cell('folder'),
      title: cell('title'),
      password: cell('password'),
      username: cell('username').trim(),
      urls: [cell('url')],
      totps: isFlag ? [] : [codeSetting(cell('totp'), cells)],
      notes: cell('notes'),
      modified,
      source,
      ...own,
      fields: [...(own.fields ?? []), ...others],
    };
  };
  const items = rows.map(({ cells, row }) => {
    try {
      return itemFrom(cells);
    } catch (error) {
      throw refusal(
        `row ${row}: ${(error as Error).message}`,
        'Nothing was imported. Correct that row, or export the file again.',
      );
    }
  });
  importer.finish?.(items);
  addRows(items, importer.label, harvest);
}

/** An empty row that has no title, has a folder's path for one, or has the type of a folder. */
function isFolder(item: Item, folders: Set<string>): boolean {
  const { fields = [], folder, title } = item;
  const isTyped = fields.some(
    ([key, value]) => bareName(key) === 'type' && /^(folder|group)$/i.test(value.trim()),
  );
  const rest = isTyped
    ? { ...item, fields: fields.filter(([key]) => !/type$|id$|^\W*group/.test(key)) }
    : item;
  return (
    (isTyped || isBlank(title) || folders.has(folder ? `${folder}/${title}` : title)) &&
    isBlank(contentOf(rest))
  );
}

export function addRows(items: Item[], label: string, harvest: Harvest): void {
  harvest.formats.add(`${label} CSV`);
  const folders = new Set(items.map(({ folder = '' }) => folder));
  for (const item of items) if (!isFolder(item, folders)) harvest.add(item);
}

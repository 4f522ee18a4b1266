// Any table with recognisable column names. Each product's CSV importer adds only its own habits to this.
import { refusal } from '../../common/errors';
import { findHeader, readRows, type Header } from '../csv';
import type { Cells, CsvImporter, Job } from '../importer';
import type { Item, Pair } from '../item';

/** Of several columns for one role, the earlier here wins, and the others become fields. */
const ROLES = {
  password:
    'password loginpassword passwd pass pwd pw passphrase secret passwort kennwort motdepasse contraseña senha wachtwoord',
  title:
    'title name label itemname entry account accountname service sitename site system titel titre nom nombre bezeichnung',
  username:
    'username loginusername loginname login user userid benutzername benutzer identifiant utilisateur usuario email emailaddress',
  url: 'url urls loginuri loginurl uri website websiteurl websiteaddress webaddress weburl link hostname host webseite',
  notes: 'notes note extra comments comment description remarks notizen notiz kommentar',
  totp: 'totp logintotp otpauth otpurl otpsecret totpsecret otp 2fa 2fasecret onetimepassword',
  folder: 'folder group grouping category vault collections collection ordner gruppe',
};
type Role = keyof typeof ROLES;
const ALIASES = Object.entries(ROLES).map(([role, names]) => [role as Role, names.split(' ')] as const);

export const spreadsheet: CsvImporter = { format: 'csv', label: 'spreadsheet', marks: [] };

function columnsByRole(columns: string[]): Map<Role, string> {
  return new Map(
    ALIASES.flatMap(([role, names]) =>
      names
        .filter((name) => columns.includes(name))
        .slice(0, 1)
        .map((name) => [role, name]),
    ),
  );
}

function itemFrom(
  cells: Cells,
  roles: Map<Role, string>,
  labels: Map<string, string>,
  own: Partial<Item>,
): Item {
  const cell = (role: Role): string => cells.get(roles.get(role) ?? '') ?? '';
  const used = new Set(roles.values());
  const others = [...cells]
    .filter(([column]) => !used.has(column))
    .map(([column, value]): Pair => [labels.get(column) ?? column, value]);
  return {
    folder: cell('folder'),
    title: cell('title'),
    password: cell('password'),
    username: cell('username').trim(),
    urls: [cell('url')],
    totps: [cell('totp')],
    notes: cell('notes'),
    ...own,
    fields: [...(own.fields ?? []), ...others],
  };
}

function readTable(header: Header, importer: CsvImporter, { harvest }: Job): void {
  // A repeated or empty name would hide a column.
  const columns = header.columns.map((column, at) =>
    column && header.columns.indexOf(column) === at ? column : `#${at}`,
  );
  const labels = new Map(
    columns.map((column, at) => [column, header.names[at]?.toLowerCase() || `column ${at + 1}`]),
  );
  const roles = columnsByRole(columns);
  harvest.formats.add(`${importer.label} CSV`);
  for (const { cells: values, row } of readRows({
    ...header,
    text: importer.unescape?.(header.text) ?? header.text,
  })) {
    const cells: Cells = new Map(columns.map((column, at) => [column, values[at] ?? '']));
    for (const column of importer.ignores ?? []) cells.delete(column);
    try {
      const own = importer.read?.(cells, harvest) ?? {};
      if (own === 'trash') harvest.trashed++;
      else harvest.items.push(itemFrom(cells, roles, labels, own));
    } catch (error) {
      throw refusal(
        `row ${row}: ${(error as Error).message}`,
        'Nothing was imported. Correct that row, or export the file again.',
      );
    }
  }
}

/** False if the text holds no table of passwords. With `anyTable`, one without a password column will do. */
export function readCsv(text: string, importers: CsvImporter[], job: Job, anyTable: boolean): boolean {
  const marked = (columns: string[]): CsvImporter | undefined =>
    importers.find(({ marks }) => marks.length > 0 && marks.every((mark) => columns.includes(mark)));
  const header = findHeader(text, (columns) => {
    const roles = columnsByRole(columns);
    if (marked(columns) || (roles.has('password') && roles.size > 1)) return Infinity;
    return anyTable ? roles.size : 0;
  });
  if (!header) return false;
  const named = importers.filter(({ format }) => format === job.format);
  const importer = marked(header.columns) ?? spreadsheet;
  readTable(header, named.length === 0 || named.includes(importer) ? importer : (named[0] ?? importer), job);
  return true;
}

// Any table: known by its header or its shape, mapped by `--columns`, or guessed at and confirmed.
import { refusal } from '../../common/errors';
import { quote } from '../../common/text';
import {
  COLUMNS_EXAMPLE,
  formatColumns,
  guessColumns,
  isUsualHeader,
  parseColumns,
  previewOf,
  resolveColumns,
  type Mapping,
} from '../columns';
import {
  findHeader,
  findTable,
  isTitle,
  readAllRows,
  readRows,
  type Header,
  type Row,
  type Table,
} from '../csv';
import type { Harvest } from '../harvest';
import { isMostly, type CsvImporter, type Job, type RowImporter } from '../importer';
import { bareName, rolesAmong } from '../roles';
import { addRows, readTable } from '../table';

const spreadsheet: CsvImporter = { format: 'csv', label: 'spreadsheet', marks: [] };

function checkAbove({ above, line }: Header, harvest: Harvest): void {
  const row = above.findIndex((content) => !isTitle(content)) + 1;
  if (row > 0)
    throw refusal(
      `row ${line} looks like a header, but row ${row} above it is not plainly a title`,
      `Remove what is above the header. If there is no header, number the columns, as in ${COLUMNS_EXAMPLE}.`,
    );
  if (above.some((content) => /\w/.test(content) && !content.includes('sep=')))
    harvest.notices.add(`What is above the header in row ${line} was taken for a title.`);
}

function readBelow(header: Header, mapping: Mapping, importer: CsvImporter, harvest: Harvest): void {
  checkAbove(header, harvest);
  const rows = readRows(
    { ...header, text: importer.unescape?.(header.text) ?? header.text },
    importer.hasSurplus,
  );
  const width = importer.hasSurplus ? header.names.findLastIndex(Boolean) + 1 : undefined;
  readTable(header.names.slice(0, width), rows, mapping, importer, harvest);
}

const widthOf = (rows: Row[]): number => rows.reduce((width, { cells }) => Math.max(width, cells.length), 0);
const noNames = (rows: Row[]): string[] => Array<string>(widthOf(rows)).fill('');

/** As `--columns` says. Where it gives only numbers, the first row is data unless it is plainly a header. */
export function readMappedCsv(text: string, spec: string, harvest: Harvest): void {
  const wishes = parseColumns(spec);
  const named = [...wishes.values()].filter((column) => typeof column === 'string');
  const header = findHeader(text, (columns, names) =>
    named.length > 0
      ? named.every((name) => columns.includes(bareName(name)))
      : isUsualHeader(columns, names, true),
  );
  if (header && (named.length > 0 || header.above.every(isTitle)))
    return readBelow(header, resolveColumns(wishes, header.columns), spreadsheet, harvest);
  if (named.length > 0)
    throw refusal(
      `no row near its top has the columns ${named.map(quote).join(', ')}`,
      'Check their spelling, or give their numbers.',
    );
  const rows = readAllRows(findTable(text) ?? { text, delimiter: ',', line: 1 });
  readTable(noNames(rows), rows, resolveColumns(wishes, noNames(rows)), spreadsheet, harvest);
}

function readByPosition(table: Table, importers: RowImporter[], { format, harvest }: Job): boolean {
  const rows = readAllRows(table).map(({ cells }) => cells);
  const importer = importers.find((one) =>
    format ? one.format === format : one.recognises(rows, table.text),
  );
  if (!importer) return false;
  // These products quote every cell, so a caption without quotes is not theirs.
  const captions = /^\s*"/.test(table.text)
    ? 0
    : Math.max(
        0,
        rows.findIndex((cells) => !isTitle(cells.join(table.delimiter))),
      );
  if (captions > 0) harvest.notices.add('What is above the table was taken for a title.');
  addRows(importer.read(rows.slice(captions)), importer.label, harvest);
  return true;
}

/** False if the text holds no table of a known kind. With `anyTable`, one without a password column will do. */
export function readCsv(
  text: string,
  importers: CsvImporter[],
  positional: RowImporter[],
  job: Job,
  anyTable: boolean,
): boolean {
  const marked = (columns: string[]): CsvImporter | undefined =>
    importers.find(({ marks }) => marks.every((mark) => columns.includes(mark)));
  const find = (isAny: boolean): Header | undefined =>
    findHeader(
      text,
      (columns, names) => marked(columns) !== undefined || isUsualHeader(columns, names, isAny),
    );
  const header = find(false) ?? (anyTable ? find(true) : undefined);
  const table = header?.above.every(isTitle) ? undefined : findTable(text);
  if (table && readByPosition(table, positional, job)) return true;
  if (!header) return false;
  const named = importers.filter(({ format }) => format === job.format);
  const found = marked(header.columns) ?? spreadsheet;
  const importer = job.format === 'csv' ? spreadsheet : named.includes(found) ? found : (named[0] ?? found);
  readBelow(header, rolesAmong(header.columns), importer, job.harvest);
  return true;
}

/** A table of no known kind is read only if someone confirms the guess. False if the text is no table. */
export async function readGuessedCsv(text: string, { harvest, confirmGuess }: Job): Promise<boolean> {
  const table = findTable(text);
  if (!table) return false;
  const all = readAllRows(table);
  if (!isMostly(all, ({ cells }) => cells.length > 1, 0.6)) return false;
  const { mapping, hasHeader } = guessColumns(all.map(({ cells }) => cells));
  const rows = all.slice(Number(hasHeader));
  const preview = previewOf(
    rows.map(({ cells }) => cells),
    mapping,
  );
  if (!(await confirmGuess?.(hasHeader ? [...preview, ['(Row 1 is taken for the header.)']] : preview)))
    throw refusal(
      'it is a table, but not an export that pwm knows, and no header names its password column',
      `Name its columns by header or number. A guess, to check with --dry-run: ${formatColumns(mapping)}`,
    );
  const names = noNames(all).map((_, at) => (hasHeader ? (all[0]?.cells[at]?.trim() ?? '') : ''));
  readTable(names, rows, mapping, spreadsheet, harvest);
  return true;
}

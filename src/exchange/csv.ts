// Finds the table in a CSV file as people save it. Cells are never trimmed or retyped here.
import { CsvError, parse, type Options } from 'csv-parse/sync';
import { refusal } from '../common/errors';
import { checkItemCount } from '../common/limits';
import { bareName } from './roles';

export interface Table {
  delimiter: string;
  /** The text from the table's first line on, and that line's number. */
  text: string;
  line: number;
}

export interface Header extends Table {
  /** As written, trimmed. */
  names: string[];
  /** In lower case, letters and digits only. */
  columns: string[];
  /** The lines before it. */
  above: string[];
}

export interface Row {
  cells: string[];
  /** As a spreadsheet numbers it. */
  row: number;
}

const DELIMITERS = [',', ';', '\t', '|'];
const LINES_SEARCHED = 30;
const LINE_ENDS = ['\r\r\n', '\r\n', '\n', '\r'];
const NEXT_STEP = 'Nothing was imported. Correct that row, or export the file again.';

const CAUSES: Partial<Record<string, string>> = {
  CSV_QUOTE_NOT_CLOSED: 'a quote is opened and never closed',
  CSV_INVALID_CLOSING_QUOTE: 'a quoted cell goes on after its closing quote',
};

function cellsIn(line: string, delimiter: string): string[] {
  try {
    return parse(line, { delimiter, relax_quotes: true })[0] ?? [];
  } catch {
    // A quoted cell that goes on in the next line.
    return line.split(delimiter);
  }
}

export const isBlank = (cell: string): boolean => cell.trim() === '';

function* linesAtTop(text: string): Iterable<{ content: string; start: number; line: number }> {
  let line = 0;
  for (const match of text.matchAll(/([^\r\n]*)(?:\r\r\n|\r\n|\n|\r|$)/g)) {
    if (++line > LINES_SEARCHED) return;
    yield { content: (match[1] ?? '').slice(0, 10_000), start: match.index, line };
  }
}

/** Blank, or a caption: one cell, perhaps with a date, that is no row of another table and gives no secret away. */
export function isTitle(line: string): boolean {
  if (/^"?sep=.\W*$/i.test(line)) return true;
  if (/:\/\/|(passw\w*|pwd?|pin)\s*[:=]\s*\S/i.test(line)) return false;
  const isDate = (cell: string): boolean =>
    /^\s*\d{1,4}([./-])\d\d?\1\d{2,4}([ T][\d:.Z+-]+)?\s*$/.test(cell);
  return DELIMITERS.every((delimiter) => {
    const filled = cellsIn(line, delimiter).filter((cell) => !isBlank(cell));
    return filled.slice(1).every(isDate);
  });
}

/** The first line near the top that `isHeader` accepts, with the separator that gives it most cells. */
export function findHeader(
  text: string,
  isHeader: (columns: string[], names: string[]) => boolean,
): Header | undefined {
  const above: string[] = [];
  for (const { content, start, line } of linesAtTop(text)) {
    const [header] = DELIMITERS.map((delimiter) => {
      const names = cellsIn(content, delimiter).map((name) => name.trim());
      return { names, columns: names.map(bareName), delimiter };
    })
      .filter(({ columns, names }) => isHeader(columns, names))
      .sort((a, b) => b.names.length - a.names.length);
    if (header) return { ...header, above, line, text: text.slice(start) };
    above.push(content);
  }
  return undefined;
}

/** A table with no known header: all of the text but a `sep=` line. Undefined if no separator splits its rows. */
export function findTable(whole: string): Table | undefined {
  const text = whole.replace(/^"?sep=.[^\w\r\n]*(\r\n?|\n)/i, '');
  const lines = [...linesAtTop(text)].map(({ content }) => content);
  const scored = DELIMITERS.map((delimiter) => {
    const widths = lines.map((line) => cellsIn(line, delimiter).length).filter((width) => width > 1);
    return { delimiter, rows: widths.length, cells: widths.reduce((sum, width) => sum + width, 0) };
  });
  const [best] = scored.sort((a, b) => b.rows - a.rows || b.cells - a.cells);
  return best?.rows ? { delimiter: best.delimiter, text, line: text === whole ? 1 : 2 } : undefined;
}

function parseRows(table: Table, options: Options = {}): Row[] {
  const { text, delimiter, line } = table;
  const rows: Row[] = [];
  try {
    const on_record = (cells: string[]): null => {
      checkItemCount(rows.push({ cells, row: line + rows.length }) - 1);
      return null;
    };
    parse(text, { delimiter, record_delimiter: LINE_ENDS, relax_column_count: true, on_record, ...options });
    return rows.filter(({ cells }) => !cells.every(isBlank));
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // Some managers leave a quote inside an unquoted cell, which can mean only one thing.
    if (error.code === 'INVALID_OPENING_QUOTE') return parseRows(table, { relax_quotes: true });
    // The parser's own message quotes the cell.
    throw refusal(`row ${line + rows.length}: ${CAUSES[error.code] ?? 'it is not valid CSV'}`, NEXT_STEP);
  }
}

/** One padded cell is data. Spaces all along the first row and along another are layout, or may be. */
function refusePadding(first: string[], rows: Row[]): void {
  const padding = (cells: string[]): number => cells.filter((cell) => /^ | $/.test(cell)).length;
  const separators = Math.max(first.length - 1, 1);
  const padded = rows.find(({ cells }) => padding(cells) >= Math.min(2, separators));
  if (padded && padding(first) >= separators) {
    throw refusal(
      `row ${padded.row}: its cells are padded with spaces, which may or may not be part of a password`,
      'Remove the padding: pwm never trims a password.',
    );
  }
}

/** The rows below the header, less blank ones and repeats of the header. */
export function readRows(header: Header, hasSurplus = false): Row[] {
  const [first, ...below] = parseRows(header);
  const isHeader = (cells: string[]): boolean => cells.join('\n') === first?.cells.join('\n');
  const rows = below.filter(({ cells }) => !isHeader(cells));
  const { length } = header.columns;
  for (const { cells, row } of rows) {
    if (!hasSurplus && !cells.slice(length).every(isBlank)) {
      throw refusal(
        `row ${row}: it has ${cells.length} cells, but the header has ${length}; a cell may lack its quotes`,
        NEXT_STEP,
      );
    }
  }
  refusePadding(first?.cells ?? [], rows);
  return rows;
}

/** Every row that is not blank, of a table with no known header. */
export function readAllRows(table: Table): Row[] {
  const rows = parseRows(table);
  refusePadding(rows.find(({ cells }) => cells.length > 2)?.cells ?? [], rows);
  return rows;
}

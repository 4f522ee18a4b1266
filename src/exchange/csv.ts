// Finds the table in a CSV file as people save it. Cells are never trimmed or retyped here.
import { CsvError, parse, type Options } from 'csv-parse/sync';
import { refusal } from '../common/errors';
import { checkItemCount } from '../common/limits';

export interface Header {
  /** As written, trimmed. */
  names: string[];
  /** In lower case, letters and digits only. */
  columns: string[];
  delimiter: string;
  /** The text from the header's line on, and that line's number. */
  text: string;
  line: number;
}

interface Row {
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
    return [];
  }
}

/** The line near the top that scores best as a header. A score of Infinity ends the search. */
export function findHeader(text: string, score: (columns: string[]) => number): Header | undefined {
  let best: (Header & { score: number }) | undefined;
  let line = 0;
  for (const match of text.matchAll(/([^\r\n]*)(?:\r\r\n|\r\n|\n|\r|$)/g)) {
    if (++line > LINES_SEARCHED || best?.score === Infinity) break;
    for (const delimiter of DELIMITERS) {
      const names = cellsIn((match[1] ?? '').slice(0, 10_000), delimiter).map((name) => name.trim());
      const columns = names.map((name) => name.toLowerCase().replace(/[^\p{L}\d]/gu, ''));
      const candidate = { names, columns, delimiter, line, score: score(columns) };
      if (candidate.score > (best?.score ?? 1)) best = { ...candidate, text: text.slice(match.index) };
    }
  }
  return best;
}

function parseRows(header: Header, options: Options = {}): Row[] {
  const { text, delimiter, line } = header;
  const rows: Row[] = [];
  try {
    const on_record = (cells: string[]): null => {
      checkItemCount(rows.push({ cells, row: line + rows.length }) - 1);
      return null;
    };
    parse(text, { delimiter, record_delimiter: LINE_ENDS, relax_column_count: true, on_record, ...options });
    return rows;
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // Some managers leave a quote inside an unquoted cell, which can mean only one thing.
    if (error.code === 'INVALID_OPENING_QUOTE') return parseRows(header, { relax_quotes: true });
    // The parser's own message quotes the cell.
    throw refusal(`row ${line + rows.length}: ${CAUSES[error.code] ?? 'it is not valid CSV'}`, NEXT_STEP);
  }
}

/** The rows below the header, less blank ones and repeats of the header. */
export function readRows(header: Header): Row[] {
  const [first, ...below] = parseRows(header);
  const isHeader = (cells: string[]): boolean => cells.join('\n') === first?.cells.join('\n');
  const rows = below.filter(({ cells }) => cells.some((cell) => cell.trim() !== '') && !isHeader(cells));
  const { length } = header.columns;
  for (const { cells, row } of rows) {
    if (cells.slice(length).some((cell) => cell.trim() !== '')) {
      throw refusal(
        `row ${row}: it has ${cells.length} cells, but the header has ${length}; a cell may lack its quotes`,
        NEXT_STEP,
      );
    }
  }
  // One padded cell is data. Spaces all along the header and along a row are layout, or may be.
  const padding = (cells: string[]): number => cells.filter((cell) => /^ | $/.test(cell)).length;
  const padded = rows.find(({ cells }) => padding(cells) >= Math.min(2, length - 1));
  if (padded && padding(first?.cells ?? []) >= length - 1) {
    throw refusal(
      `row ${padded.row}: its cells are padded with spaces, which may or may not be part of a password`,
      'Remove the padding: pwm never trims a password.',
    );
  }
  return rows;
}

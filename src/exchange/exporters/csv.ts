import { stringify } from 'csv-stringify/sync';
import { formatField } from '../../content/fields';
import { itemOf, keyNamer, notesWithBinary, type Pair } from '../item';

const HEADER = ['name', 'url', 'username', 'password', 'totp', 'notes'];

/** What a spreadsheet would run, also after spaces and in the full-width forms that some locales accept. */
const FORMULA = /^([\t\r\n]|\s*[=+\-@＝＋－＠])/;

function cellsOf(name: string, content: string): string[] {
  const item = itemOf(name, content);
  const [[url = '', ...urls], [totp = '', ...totps]] = [item.urls, item.totps];
  const nameKey = keyNamer('url', 'totp', 'password');
  const rest = [
    ...urls.map((value): Pair => ['url', value]),
    ...totps.map((value): Pair => ['totp', value]),
    ...item.fields,
  ];
  const notes = [
    ...rest.map(([key, value]) => formatField(nameKey(key), value)),
    notesWithBinary(item, content),
  ];
  return [name, url, item.username, item.password, totp, notes.filter(Boolean).join('\n')];
}

/** `formulas` counts the cells in which the safe and the raw form differ. */
export function exportCsv(
  entries: { name: string; content: string }[],
  raw: boolean,
): { text: string; formulas: number } {
  const rows = entries.map(({ name, content }) => cellsOf(name, content));
  const asText = (cell: string): string => (FORMULA.test(cell) && !raw ? `'${cell}` : cell);
  const text = stringify([HEADER, ...rows.map((row) => row.map(asText))], { quoted_string: true });
  return { text, formulas: rows.flat().filter((cell) => FORMULA.test(cell)).length };
}

import { take, type CsvImporter } from '../importer';
import type { Item, Pair } from '../item';

const SECURE_NOTE = 'http://sn';
const NO_URL = 'http://';

/** Cards and the like are `Key:value` lines, of which the last, `Notes:`, runs to the end. */
function typedNote(extra: string): Partial<Item> {
  const [, head = extra, notes = ''] = /^(.*?)[\r\n]Notes:(.*)$/s.exec(extra) ?? [];
  const fields: Pair[] = [];
  for (const line of head.replace(/\r$/, '').split(/\r\n?|\n/)) {
    const [, key, value = ''] = /^([A-Za-z][\w /'()-]*):(.*)$/.exec(line) ?? [];
    const previous = fields.at(-1);
    if (key !== undefined) fields.push([key, value]);
    else if (previous) previous[1] += `\n${line}`;
  }
  const password = fields.find(([key]) => key === 'Password');
  const others = fields.filter((field) => field !== password && field[0] !== 'Language');
  return { notes, fields: others, ...(password?.[1] && { password: password[1] }) };
}

export const lastpass: CsvImporter = {
  format: 'lastpass',
  label: 'LastPass',
  marks: ['url', 'extra', 'grouping'],
  ignores: ['fav'],
  read(cells, harvest) {
    const url = take(cells, 'url').trim();
    const extra = cells.get('extra') ?? '';
    if (/&(amp|lt|gt|quot|#\d+);/.test(cells.get('password') ?? '')) {
      harvest.notices.add(
        'Some passwords hold text like "&amp;". They were kept as written; check them, as LastPass has garbled such characters.',
      );
    }
    return {
      folder: take(cells, 'grouping')
        .replace(/^\(none\)$/, '')
        .replaceAll('\\', '/'),
      urls: url === SECURE_NOTE || url === NO_URL ? [] : [url],
      ...(url === SECURE_NOTE && extra.startsWith('NoteType:') && typedNote(extra)),
    };
  },
};

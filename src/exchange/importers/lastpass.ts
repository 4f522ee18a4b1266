import { splitFields, take, those, type CsvImporter } from '../importer';
import type { Item } from '../item';

const [SECURE_NOTE, FOLDER, NO_URL] = ['http://sn', 'http://group', 'http://'];
// LastPass writes no space after a key's colon, so a line that has one belongs to a value.
const FIELD = /^(Password|Username|\p{L}[\p{L}\d_ /'()-]*(?=:(?! |\/\/))):(.*)$/u;
const SSH_FIELD =
  /^(NoteType|Language|Bit Strength|Format|Passphrase|Private Key|Public Key|Hostname|Date):(.*)$/;

/** Cards and the like are `Key:value` lines, of which the last, `Notes:`, runs to the end. */
function typedNote(extra: string): Partial<Item> {
  const [, head = extra, notes = ''] = /^(.*?)[\r\n]Notes:(.*)$/s.exec(extra) ?? [];
  const all = splitFields(head.replace(/\r$/, ''), extra.startsWith('NoteType:SSH Key') ? SSH_FIELD : FIELD);
  const source = all.map(([label, value]) => ({ label, value }));
  return { notes, fields: all.filter(([key]) => key !== 'Language'), source };
}

export const lastpass: CsvImporter = {
  format: 'lastpass',
  label: 'LastPass',
  marks: ['url', 'extra', 'grouping'],
  ignores: ['fav'],
  read(cells) {
    const url = take(cells, 'url').trim();
    const extra = cells.get('extra') ?? '';
    const isEscaped = [...cells.values()].some((cell) => /&(amp|lt|gt|quot|apos|#x?[\da-f]+);/i.test(cell));
    return {
      folder: take(cells, 'grouping')
        .replace(/^\(none\)$/, '')
        .replaceAll('\\', '/'),
      urls: [SECURE_NOTE, FOLDER, NO_URL].includes(url) ? [] : [url],
      ...(url === FOLDER && { title: '' }),
      ...(url === SECURE_NOTE && extra.startsWith('NoteType:') && typedNote(extra)),
      doubts: those({
        'text like "&amp;" is kept as written, though LastPass may have garbled it': isEscaped,
      }),
    };
  },
};

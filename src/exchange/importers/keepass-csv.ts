import { take, type CsvImporter } from '../importer';
import { resolveReferences } from './keepass-references';

// A CSV file marks its trash only by the group's name, which is translated.
const RECYCLE_BIN =
  /^(recycle bin|papierkorb|corbeille|papelera( de reciclaje)?|cestino|prullenbak|lixeira|kosz|корзина|回收站|ゴミ箱)$/i;

export const keepassXcCsv: CsvImporter = {
  format: 'keepass',
  label: 'KeePassXC',
  marks: ['group', 'title', 'username', 'password', 'lastmodified'],
  ignores: ['icon', 'lastmodified', 'created'],
  read(cells) {
    const [root = '', ...groups] = take(cells, 'group').trim().split('/');
    return { folder: groups.join('/'), isTrashed: RECYCLE_BIN.test(groups[0] ?? root) };
  },
  finish: resolveReferences,
};

/** Older KeePassXC releases wrote only these six columns. */
export const keepassXcOldCsv: CsvImporter = {
  ...keepassXcCsv,
  marks: ['group', 'title', 'username', 'password', 'url', 'notes'],
  read(cells) {
    // Someone's own spreadsheet can have the same columns, and then the first group is a real folder.
    const startsAtRoot = /^(root|passwords|database)(\/|$)/i.test(cells.get('group') ?? '');
    return (startsAtRoot ? keepassXcCsv.read?.(cells, []) : undefined) ?? {};
  },
};

export const keepass1Csv: CsvImporter = {
  format: 'keepass',
  label: 'KeePass 1',
  marks: ['account', 'loginname', 'password', 'website', 'comments'],
  finish: resolveReferences,
  // Only KeePass itself quotes the header. A spreadsheet that saved the file again has left the escapes as text.
  unescape: (text) =>
    text.startsWith('"') ? text.replace(/\\([\\"])/g, (_, escaped) => (escaped === '"' ? '""' : '\\')) : text,
};

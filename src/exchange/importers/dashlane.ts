// Dashlane's ZIP holds one table for each kind of item. Only the credentials have a password column.
import { isAnyHeader } from '../columns';
import { isBlank } from '../csv';
import {
  flatten,
  isMostly,
  itemsIn,
  record,
  take,
  text,
  those,
  type CsvImporter,
  type JsonImporter,
  type RowImporter,
} from '../importer';
import type { Item, Pair } from '../item';
import { isEmail, isUrl } from '../roles';

const table = (marks: string[], read?: CsvImporter['read']): CsvImporter => ({
  format: 'dashlane',
  label: 'Dashlane',
  marks,
  read,
});

export const dashlane: CsvImporter[] = [
  table(['username2', 'username3', 'password']),
  table(['accountholder', 'ccnumber'], (cells) => ({
    title: take(cells, 'name') || take(cells, 'accountname') || (cells.get('type') ?? ''),
    fields: [['account name', take(cells, 'accountname')]],
  })),
  table(['type', 'number', 'placeofissue'], (cells) => ({
    title: take(cells, 'type'),
    fields: [['name', take(cells, 'name')]],
  })),
  table(['type', 'firstname', 'itemname'], (cells) => ({
    title: take(cells, 'itemname') || (cells.get('type') ?? ''),
    fields: [['title', take(cells, 'title')]],
  })),
  table(['ssid', 'passphrase'], (cells) => ({ title: take(cells, 'name') || (cells.get('ssid') ?? '') })),
];

/** The older export: a list for each kind of item, under a key such as `AUTHENTIFIANT`. */
export const dashlaneJson: JsonImporter = {
  format: 'dashlane',
  label: 'Dashlane JSON',
  recognises: (json) => Array.isArray(record(json).AUTHENTIFIANT),
  read(json, { harvest }) {
    for (const [kind, items] of Object.entries(record(json))) {
      for (const source of itemsIn(items)) {
        const { title, password, login, email, domain, note, ...rest } = source;
        harvest.add({
          title: text(title) || text(rest.name) || text(domain) || kind.toLowerCase(),
          password: text(password),
          username: text(login) || text(email),
          urls: [text(domain)],
          fields: [['email', text(login) && text(email)], ...flatten(rest)],
          notes: text(note),
          source,
        });
      }
    }
  },
};

const isLogin = (cells: string[]): boolean => cells.length >= 5 && cells.length <= 7;

/** Title, URL, one to three logins, password and note. Rows of other lengths are cards, addresses and the like. */
function rowFrom(cells: string[]): Item {
  const [title = '', url = '', ...rest] = cells;
  const fieldsOf = (values: string[], key: string): Pair[] => values.map((value) => [key, value]);
  if (!isLogin(cells))
    return {
      title,
      fields: fieldsOf(cells.slice(1), 'field'),
      doubts: those({ 'the row is not a login, so its cells became fields': cells.length > 1 }),
    };
  // Six cells can also be one login and two notes.
  const [first = '', second = '', third = ''] = rest;
  const at = rest.length !== 4 || isEmail(second) || /^\S+$/.test(third) ? rest.length - 2 : 1;
  const isSure = rest.length === 3 || (rest.length === 4 && at === 2 && (isEmail(second) || isBlank(first)));
  const [username, ...logins] = rest.slice(0, at).filter((cell) => !isBlank(cell));
  return {
    title,
    urls: [url],
    username: username?.trim(),
    password: rest[at],
    fields: fieldsOf(logins, 'login'),
    notes: rest
      .slice(at + 1)
      .filter(Boolean)
      .join('\n'),
    doubts: those({ 'the row does not show which cell is the password': !isSure }),
    source: { password: rest[at] },
  };
}

/** The oldest export, which has no header, and quotes every cell. */
export const dashlaneRows: RowImporter = {
  format: 'dashlane',
  label: 'Dashlane',
  recognises(rows, content) {
    if (isAnyHeader(rows[0])) return false;
    const logins = rows.filter(isLogin);
    const urls = logins.map((cells) => cells[1] ?? '').filter((cell) => !isBlank(cell));
    // A first row with something else in the URL's place is a header.
    return (
      /^"[^"\r\n]*"\W"/m.test(content) &&
      isMostly(rows, isLogin, 0.3) &&
      isMostly(urls, isUrl, 0.7) &&
      isUrl(urls[0] ?? '')
    );
  },
  read: (rows) => rows.map(rowFrom),
};

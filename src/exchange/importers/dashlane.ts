// Dashlane's ZIP holds one table for each kind of item. Only the credentials have a password column.
import { flatten, itemsIn, record, take, text, type CsvImporter, type JsonImporter } from '../importer';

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
      for (const { title, password, login, email, domain, note, ...rest } of itemsIn(items)) {
        harvest.items.push({
          title: text(title) || text(rest.name) || text(domain) || kind.toLowerCase(),
          password: text(password),
          username: text(login) || text(email),
          urls: [text(domain)],
          fields: [['email', text(login) && text(email)], ...flatten(rest)],
          notes: text(note),
        });
      }
    }
  },
};

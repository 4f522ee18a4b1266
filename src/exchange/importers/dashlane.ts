// Dashlane's ZIP holds one table for each kind of item. Only the credentials have a password column.
import { take, type CsvImporter } from '../importer';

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

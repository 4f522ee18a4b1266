import { take, type CsvImporter } from '../importer';
import type { Field } from '../item';
import { roleOf } from '../roles';

/** A form's fields fill the last column and the cells beyond it. `pattern` finds each one's name, type and value. */
const table = (column: string, pattern: RegExp): CsvImporter => ({
  format: 'roboform',
  label: 'RoboForm',
  marks: ['name', 'login', 'pwd', column],
  hasSurplus: true,
  read(cells, surplus) {
    const [url = '', login, password] = ['url', 'login', 'pwd'].map((name) => cells.get(name));
    const all = [take(cells, column), ...surplus].map((cell) => {
      const [, name = '', type, value = cell] = pattern.exec(cell) ?? [];
      return { label: name.replace(/\$$|^-no-name-$/, ''), type: type === 'pwd' ? 'password' : type, value };
    });
    const fields = all
      // The form's own copies of the login and the password.
      .filter(
        ({ label, type, value }) =>
          value !== (type === 'password' ? password : login) ||
          !(type === 'password' || roleOf(label) === 'username'),
      )
      .map(({ label, type, value }): Field => [
        label,
        value,
        roleOf(label) === 'totp' ? 'totp' : type === 'password' ? type : undefined,
      ]);
    return { urls: [url, take(cells, 'matchurl')], fields, source: { password, all } };
  },
});

export const roboform = [
  table('rffieldsv2', /^(.*?),[^,]*,[^,]*,([a-z]{3}),(.*)$/s),
  table('rffields', /^(.*?):(txt|pwd):(.*)$/s),
];

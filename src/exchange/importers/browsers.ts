// Chrome, Firefox and Apple Passwords: plain tables that need little more than recognising.
import { take, type CsvImporter } from '../importer';

export const firefox: CsvImporter = {
  format: 'firefox',
  label: 'Firefox',
  marks: ['url', 'httprealm', 'formactionorigin'],
  ignores: ['formactionorigin', 'guid', 'timecreated', 'timelastused', 'timepasswordchanged'],
  read: (cells) => ({ fields: [['realm', take(cells, 'httprealm')]] }),
};

export const apple: CsvImporter = {
  format: 'apple',
  label: 'Apple Passwords',
  marks: ['title', 'url', 'password', 'otpauth'],
};

export const chrome: CsvImporter = {
  format: 'chrome',
  label: 'Chrome',
  marks: ['name', 'url', 'username', 'password', 'note'],
};

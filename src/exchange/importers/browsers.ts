// Chrome, Firefox, Apple Passwords and NordPass: plain tables that need little more than recognising.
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

/** Its columns include Chrome's. */
export const nordPass: CsvImporter = {
  format: 'csv',
  label: 'NordPass',
  marks: ['name', 'password', 'cardholdername', 'zipcode'],
};

export const chrome: CsvImporter = {
  format: 'chrome',
  label: 'Chrome',
  marks: ['name', 'url', 'username', 'password', 'note'],
};

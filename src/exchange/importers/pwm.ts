import { refusal } from '../../common/errors';
import { itemsIn, list, record, records, timeOf, type JsonImporter } from '../importer';

/** What `export --format json` and `recover --stdout` print. */
export const pwmJson: JsonImporter = {
  format: 'pwm',
  label: 'pwm JSON',
  recognises: (json) =>
    Array.isArray(record(json).entries) &&
    (list(record(json).entries).length === 0 ||
      records(record(json).entries).some((entry) => 'name' in entry && 'content' in entry)),
  read(json, { harvest }) {
    itemsIn(record(json).entries).forEach((source, position) => {
      const { name, content, lastUpdated } = source;
      if (typeof name !== 'string' || typeof content !== 'string') {
        throw refusal(
          `entry ${position + 1} lacks a "name" or a "content" that is text`,
          'Nothing was imported. Correct it and try again.',
        );
      }
      harvest.add({ title: name, verbatim: content, modified: timeOf(lastUpdated), source });
    });
  },
};

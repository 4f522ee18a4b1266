import { refusal } from '../../common/errors';
import { itemsIn, record, type JsonImporter } from '../importer';

/** What `export --format json` and `recover --stdout` print. */
export const pwmJson: JsonImporter = {
  format: 'pwm',
  label: 'pwm JSON',
  recognises: (json) => Array.isArray(record(json).entries),
  read(json, { harvest }) {
    itemsIn(record(json).entries).forEach(({ name, content }, position) => {
      if (typeof name !== 'string' || typeof content !== 'string') {
        throw refusal(
          `entry ${position + 1} lacks a "name" or a "content" that is text`,
          'Nothing was imported. Correct it and try again.',
        );
      }
      harvest.items.push({ title: name, verbatim: content });
    });
  },
};

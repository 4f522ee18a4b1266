import { refusal } from './errors';
import { quote } from './text';

const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$/;

/** In milliseconds since 1970. With no zone it is local time, and a bare date is the start of that day. */
export function parseTime(text: string, what: string): number {
  const [, day = '', clock = '00:00', zone = ''] = TIME.exec(text.trim().toUpperCase()) ?? [];
  const offset = zone
    .replace('UTC', 'Z')
    .replace(/^(.\d\d):?(\d\d)?$/, (_, hours: string, minutes = '00') => {
      return `${hours}:${String(minutes)}`;
    });
  const time = Date.parse(`${day}T${clock}${offset}`);
  // JavaScript reads 30 February as a day in March.
  if (Number.isFinite(time) && new Date(day).toISOString().startsWith(day)) return time;
  throw refusal(
    `${what} must be a date or a time, not ${quote(text)}`,
    'Write it like 2026-03-01, "2026-03-01 14:30" or 2026-03-01T14:30:00Z.',
  );
}

// Text with `{{ pwm://NAME#FIELD | FILTER }}` in it.
import { refusal } from '../common/errors';
import { addsQuotes, FILTERS, isFilter, type Filter } from './filters';
import { parseReference, type Reference } from './references';

export interface Placeholder {
  reference: Reference;
  filters: Filter[];
  /** The filters read as part of the name or field, which may hold a "|". If that exists, it is what was meant. */
  verbatim?: Reference;
  line: number;
  /** The quote mark that stands on both sides of it, if any. */
  between?: string;
}

function parsePlaceholder(text: string): Pick<Placeholder, 'reference' | 'filters' | 'verbatim'> {
  const words = text.split('|');
  const referenceEnds = words.findLastIndex((word) => !isFilter(word.trim())) + 1;
  const filters = words.slice(referenceEnds).map((word) => word.trim() as Filter);
  const [before, verbatim] = [words.slice(0, referenceEnds).join('|').trimEnd(), parseReference(text)];
  if (filters.length === 0 || /(#|^pwm:\/\/)$/.test(before)) return { reference: verbatim, filters: [] };
  return { reference: parseReference(before), filters, verbatim };
}

/** Literal text and placeholders, in order. Braces that hold anything else belong to some other tool, and stay. */
export function parseTemplate(template: string): (string | Placeholder)[] {
  const parts: (string | Placeholder)[] = [];
  let [done, line] = [0, 1];
  for (const match of template.matchAll(/\{\{[ \t]*(pwm:\/\/[^}\r\n]*)(\}\})?/g)) {
    const [whole, text = '', closing] = match;
    const before = template.slice(done, match.index);
    line += before.split(/\r\n?|\n/).length - 1;
    if (!closing) {
      throw refusal(
        `the reference on line ${line} of the template is not closed`,
        'End it with }}, and write %7D for "}" in a name.',
      );
    }
    done = match.index + whole.length;
    const between = ['"', "'"].find((mark) => before.endsWith(mark) && template[done] === mark);
    parts.push(before, { ...parsePlaceholder(text.trimEnd()), line, between });
  }
  return [...parts, template.slice(done)];
}

export function applyFilters({ filters, line, between }: Placeholder, value: Buffer): Buffer {
  const where = `on line ${line} of the template`;
  if (between && addsQuotes(filters.at(-1)))
    throw refusal(`the filter ${where} adds quotes of its own`, 'Remove those around the braces.');
  return filters.reduce((bytes, filter) => {
    const text = FILTERS[filter](bytes);
    if (text !== undefined) return Buffer.from(text);
    throw refusal(`the value ${where} is binary, which ${filter} cannot hold`, 'Put `| base64` first.');
  }, value);
}

/** Whether a value that goes in as it is would end, or be changed by, the quotes around it. */
export function breaksQuotes({ between }: Placeholder, value: Buffer): boolean {
  return between !== undefined && (between === '"' ? /["\\\r\n]/ : /'/).test(value.toString());
}

import { refusal } from '../common/errors';
import { quote } from '../common/text';

const SCHEME = 'pwm://';

export interface Reference {
  name: string;
  field?: string;
}

export function isReference(text: string): boolean {
  return text.startsWith(SCHEME);
}

export function parseReference(text: string): Reference {
  const hint = 'Write pwm://NAME or pwm://NAME#FIELD, with %23 for "#" and %25 for "%" in a name.';
  const malformed = refusal(`${quote(text.slice(0, 200))} is not a valid reference`, hint);
  const parts = text.slice(SCHEME.length).split('#');
  if (!isReference(text) || parts.length > 2 || parts.includes('')) throw malformed;
  try {
    const [name = '', field] = parts.map(decodeURIComponent);
    return { name, field };
  } catch {
    throw malformed;
  }
}

/** Literal text and references, in order. Braces that hold anything else belong to some other tool, and stay. */
export function parseTemplate(template: string): (string | Reference)[] {
  const parts: (string | Reference)[] = [];
  let done = 0;
  for (const match of template.matchAll(/\{\{[ \t]*(pwm:\/\/[^}\r\n]*)(\}\})?/g)) {
    const [whole, reference = '', closing] = match;
    if (!closing) {
      const line = template.slice(0, match.index).split('\n').length;
      throw refusal(
        `the reference on line ${line} of the template is not closed`,
        'End it with }}, and write %7D for "}" in a name.',
      );
    }
    parts.push(template.slice(done, match.index), parseReference(reference.trimEnd()));
    done = match.index + whole.length;
  }
  return [...parts, template.slice(done)];
}

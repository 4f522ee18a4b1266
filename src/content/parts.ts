// An entry as people see it: labelled parts, of which only usernames and addresses may be shown unasked.
import { unarmour } from './binary';
import { loginPasswordOf, normaliseKey, scanFields, USERNAME_KEYS, type Field } from './fields';

export interface Part {
  label: string;
  value: string;
  /** What may stand on a screen. Undefined for a secret. */
  open?: string;
}

const NOTES = 'notes';
export const BINARY = 'binary file';

const URL_KEY = /^(url|uri|website|site)( \d+)?$/;
const WEB_ADDRESS = /^https?:\/\/\S+$/i;
// Free text can look like a key, and be a secret. So a label is a few plain words, and among the notes only one.
const LABEL = /^(2fa|\p{L}[\p{L} _-]{0,27})( ?\d{1,2})?$/u;

export function isUsernameKey(key: string): boolean {
  return [...USERNAME_KEYS, 'email', 'e-mail'].includes(normaliseKey(key));
}

export function isUrlKey(key: string): boolean {
  return URL_KEY.test(normaliseKey(key));
}

/** An address can carry a password before its host, and a token after its path. */
function withoutCredentials(url: string): string {
  return url
    .replace(/^([a-z][\w+.-]*:\/\/)?(?:[^/:]*:(?!\d+\/).*|[^/]*)@/is, '$1…@')
    .replace(/([?#]).+/s, '$1…');
}

function partFor(label: string, value: string): Part {
  if (value.includes('\n')) return { label, value };
  if (isUrlKey(label)) return { label, value, open: withoutCredentials(value) };
  return isUsernameKey(label) ? { label, value, open: value } : { label, value };
}

/** The password first, then the fields in their order, then all other lines as notes. Labels can repeat. */
export function partsOf(content: string): Part[] {
  if (unarmour(content)) return [{ label: BINARY, value: content }];
  const lines = content.split(/\r?\n/);
  const notesFrom = [...lines, ''].indexOf('', 1);
  const [fields, password] = [scanFields(content), loginPasswordOf(content)];
  const explicit = fields.find(({ key, value }) => normaliseKey(key) === 'password' && value === password);
  const startsWithPassword = !explicit && password === lines[0];
  const isLabelled = ({ key, start }: Field): boolean =>
    LABEL.test(key.trimEnd()) && (start < notesFrom || /^\S+( \d+)?$/.test(key.trim()));
  const labelled = new Map(fields.filter(isLabelled).map((field) => [field.start, field]));

  const parts = password === '' ? [] : [partFor('password', password)];
  const notes: string[] = [];
  for (let at = Number(startsWithPassword); at < lines.length; at = labelled.get(at)?.end ?? at + 1) {
    const [field, line] = [labelled.get(at), lines[at] ?? ''];
    if (field && field === explicit) continue;
    if (field) parts.push(partFor(normaliseKey(field.key), field.value));
    else if (/^otpauth:\/\//i.test(line)) parts.push(partFor('totp', line));
    else if (at < notesFrom && WEB_ADDRESS.test(line)) parts.push(partFor('url', line));
    else notes.push(line);
  }
  const text = notes.join('\n');
  return text.trim() === '' ? parts : [...parts, { label: NOTES, value: text.replace(/^\n+/, '').trimEnd() }];
}

export interface Difference {
  label: string;
  /** Undefined where that side has no such part. */
  values: [string | undefined, string | undefined];
}

export function differences(first: string, second: string): Difference[] {
  const [a, b] = [first, second].map((content) => {
    const values = new Map<string, string>();
    for (const { label, value } of partsOf(content))
      values.set(label, values.has(label) ? `${values.get(label) ?? ''}\n${value}` : value);
    return values;
  }) as [Map<string, string>, Map<string, string>];
  const found = [...new Set([...a.keys(), ...b.keys()])]
    .filter((label) => a.get(label) !== b.get(label))
    .map((label): Difference => ({ label, values: [a.get(label), b.get(label)] }));
  return found.length > 0 || first === second ? found : [{ label: 'layout', values: [first, second] }];
}

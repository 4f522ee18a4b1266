// The shape that other managers share, and its translation to and from an entry's text.
import { unarmour } from '../content/binary';
import { formatField, formatPassword, normaliseKey, passwordOf, scanFields } from '../content/fields';
import type { Role } from './roles';

export type Pair = [key: string, value: string];
/** With a type, it fills that place of the item, if the place is empty or takes several. */
export type Field = [key: string, value: string, type?: Role];

export interface Attachment {
  name: string;
  bytes: Uint8Array;
}

interface Parts {
  /** Nested folders are joined by `/`. */
  folder?: string;
  title: string;
  password?: string;
  username?: string;
  urls?: string[];
  fields?: Field[];
  totps?: string[];
  notes?: string;
  attachments?: Attachment[];
}

export interface Item extends Parts {
  /** From pwm or pass, whose entries need no translation. */
  verbatim?: string;
  /** Milliseconds since 1970. */
  modified?: number;
  /** What differed in its earlier versions. */
  earlier?: Partial<Item>[];
  isTrashed?: boolean;
  /** What it has that could not be carried over, such as "passkeys". */
  lost?: string[];
  /** What may have been misread. */
  doubts?: string[];
  /** The item as the file has it, whose secrets are held against the entry afterwards. */
  source?: object;
  /** Values of the source that the entry holds in another form. */
  rewritten?: string[];
  /** Its text with the source's own language unread, as release 0.1.0 stored it. */
  unconverted?: string;
}

/** The key for a secret that gives no time-based code, which other managers would make of it all the same. */
export const OTHER_CODE = 'one-time code';

const withUnixLineEnds = (text: string): string => text.replace(/\r\n?/g, '\n');

/** Hands out each key once: `url`, `url 2`, `url 3`. */
export function keyNamer(...reserved: string[]): (wanted: string) => string {
  const uses = new Map(reserved.map((key) => [normaliseKey(key), 1]));
  return (wanted) => {
    const base = wanted.replace(/[:\p{Cc}\s]+/gu, ' ').trim() || 'field';
    let [key, number] = [base, uses.get(normaliseKey(base)) ?? 1];
    while (uses.has(normaliseKey(key))) key = `${base} ${++number}`;
    uses.set(normaliseKey(key), 1).set(normaliseKey(base), number);
    return key;
  };
}

/** The password, `key: value` fields, TOTP, then notes. */
export function contentOf(item: Item): string {
  if (item.verbatim !== undefined) return item.verbatim;
  const { password = '', username = '', urls = [], fields = [], totps = [], attachments = [] } = item;
  const nameKey = keyNamer('password');
  const linesFor = (pairs: Field[]): string[] =>
    pairs
      .filter(([, value]) => value !== '')
      .map(([key, value]) => formatField(nameKey(key), withUnixLineEnds(value)));
  const repeated = (key: string, values: string[]): Pair[] =>
    [...new Set(values.map((value) => value.trim()))].map((value) => [key, value]);
  // Named first, so that a custom field called "totp" cannot take the key.
  const totpLines = linesFor(repeated('totp', totps));
  const files = repeated(
    'attachment',
    attachments.map(({ name }) => name),
  );
  const lines = [
    formatPassword(password),
    ...linesFor([['username', username], ...repeated('url', urls), ...fields, ...files]),
    ...totpLines,
  ];

  const notes = withUnixLineEnds(item.notes ?? '').replace(/\n$/, '');
  if (notes === '') return lines.length > 1 ? `${lines.join('\n')}\n` : lines.join('');
  const plain = `${lines.join('\n')}\n\n${notes}\n`;
  const posesAsPassword = scanFields(`\n${notes}`).some(({ key }) => normaliseKey(key) === 'password');
  return posesAsPassword ? `${lines.join('\n')}\n${formatField(nameKey('notes'), notes)}\n` : plain;
}

const ROLES = {
  username: ['username', 'user', 'login'],
  url: ['url'],
  totp: ['totp', 'otp', 'otpauth'],
  notes: ['notes'],
};

/** Every line of the entry ends up in some part of the item. */
export function itemOf(name: string, content: string): Required<Omit<Parts, 'fields'>> & { fields: Pair[] } {
  const [, folder = '', title = name] = /^([^/].*?)\/([^/]+)$/s.exec(name.includes('//') ? '' : name) ?? [];
  const item = {
    folder,
    title,
    password: '',
    username: '',
    urls: [] as string[],
    fields: [] as Pair[],
    totps: [] as string[],
    notes: '',
    attachments: [] as Attachment[],
  };
  const bytes = unarmour(content);
  if (bytes) return { ...item, attachments: [{ name: title, bytes }] };

  item.password = passwordOf(content);
  const lines: (string | undefined)[] = content.split('\n').map((line) => line.replace(/\r$/, ''));
  const firstBlank = lines.concat('').indexOf('', 1);
  const all = scanFields(content);
  const explicit = all.find(({ key, value }) => normaliseKey(key) === 'password' && value === item.password);
  const notes: string[] = [];
  for (const field of all) {
    const { key, value, start, end } = field;
    const isInNotes = start > firstBlank || /^\s/.test(key) || (start === 0 && !explicit);
    if (field !== explicit && isInNotes) continue;
    lines.fill(undefined, start, end);
    const isA = (role: keyof typeof ROLES): boolean =>
      ROLES[role].includes(normaliseKey(key).replace(/ \d+$/, ''));
    if (field === explicit) continue;
    if (isA('username') && item.username === '') item.username = value;
    else if (isA('url')) item.urls.push(value);
    else if (isA('totp')) item.totps.push(value.replace(/^\/\//, 'otpauth://'));
    else if (isA('notes')) notes.push(value);
    else item.fields.push([key, value]);
  }
  if (!explicit) lines[0] = undefined;
  const isOtpLine = (line = ''): boolean => /^otpauth:\/\//i.test(line);
  item.totps.push(...lines.filter((line): line is string => isOtpLine(line)));
  const rest = lines
    .filter((line) => line !== undefined && !isOtpLine(line))
    .join('\n')
    .replace(/^\n|\n$/g, '');
  return { ...item, notes: [...notes, rest].filter(Boolean).join('\n') };
}

/** For formats with no place for an attachment. */
export function notesWithBinary(item: Item, content: string): string {
  return item.attachments?.length ? content : (item.notes ?? '');
}

// gopass's own forms of an entry: a file as base64, and YAML after a `---` line. Anything else stays as it is.
import { parseDocument } from 'yaml';
import { isObject } from '../../common/json';
import { bytesToContent } from '../../content/binary';
import { normaliseKey, parseFields } from '../../content/fields';
import { those } from '../importer';
import { contentOf, type Item, type Pair } from '../item';

/** The headers that `gopass fscopy` and `gopass cat` write, in either order. Older releases only named the entry `.b64`. */
function fileIn(title: string, content: string): Buffer | undefined {
  const [headers = ''] =
    /^(GOPASS-SECRET-1\.0)?\s*(content-(disposition|transfer-encoding):.*\s*){0,2}/i.exec(content) ?? [];
  if (!/transfer-encoding: *base64/i.test(headers) && !title.endsWith('.b64')) return undefined;
  const base64 = content.slice(headers.length).replace(/\s/g, '');
  const bytes = Buffer.from(base64, 'base64');
  return bytes.toString('base64') === base64 ? bytes : undefined;
}

/** A nested key follows its parent's. */
function pairsIn(value: unknown, key: string): Pair[] {
  if (Array.isArray(value)) return value.flatMap((inner) => pairsIn(inner, key));
  if (isObject(value))
    return Object.entries(value).flatMap(([name, inner]) => pairsIn(inner, `${key} ${name}`.trim()));
  return [
    [
      key,
      value instanceof Uint8Array
        ? Buffer.from(value).toString('base64')
        : typeof value === 'string'
          ? value
          : '',
    ],
  ];
}

/** Every value stays text, so that `007` and `no` keep their spelling. Undefined if it is not a sound YAML mapping. */
function parseYaml(yaml: string): Pair[] | undefined {
  try {
    const document = parseDocument(yaml, {
      schema: 'failsafe',
      merge: true,
      logLevel: 'silent',
      uniqueKeys: false,
      resolveKnownTags: false,
    });
    const data: unknown = document.errors.length + document.warnings.length === 0 && document.toJS();
    return isObject(data) ? pairsIn(data, '') : undefined;
  } catch {
    // Too many aliases, or one that holds itself.
    return undefined;
  }
}

function fromYaml(title: string, content: string): Partial<Item> {
  const marker = /^---[ \t]*\r?$/m.exec(content);
  if (!marker) return {};
  const [head, yaml] = [content.slice(0, marker.index), content.slice(marker.index)];
  const pairs = parseYaml(yaml);
  if (!pairs)
    return {
      doubts: those({
        'what follows `---` is not sound YAML, and is kept as written': /: +[|>"']/.test(yaml),
      }),
    };
  const [first = '', ...notes] = head.split(/\r?\n/);
  const own = first === '' ? pairs.find(([key]) => normaliseKey(key) === 'password') : undefined;
  const password = own?.[1] ?? first;
  const stored = parseFields(content);
  const source = { password, pairs: pairs.map(([label, value]) => ({ label, value })) };
  if (
    stored.get('password') === password &&
    pairs.every(([key, value]) => stored.get(normaliseKey(key)) === value)
  )
    return { source };
  return {
    verbatim: contentOf({
      title,
      password,
      fields: pairs.filter((pair) => pair !== own),
      notes: notes.join('\n'),
    }),
    // YAML drops comments, and a pass user may not have meant the text as YAML.
    earlier: [{ verbatim: content }],
    doubts: those({
      'YAML comments are left out, and stay in the history':
        /(^|\s)#/.test(yaml) && !pairs.some(([, value]) => /(^|\s)#/.test(value)),
    }),
    unconverted: content,
    source,
  };
}

export function passItem(title: string, bytes: Buffer): Item {
  const content = bytesToContent(bytes);
  const file = fileIn(title, content);
  if (file) return { title, verbatim: bytesToContent(file), unconverted: content };
  const doubts = those({
    'the password is a gopass:// link to another entry, and is kept as written':
      content.startsWith('gopass://'),
  });
  return { title, verbatim: content, source: { secret: content }, doubts, ...fromYaml(title, content) };
}

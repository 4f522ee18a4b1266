// KeePass's XML, as exported and as found inside a KDBX file.
import { base32nopad } from '@scure/base';
import { refusal } from '../../common/errors';
import { quote } from '../../common/text';
import type { Budget } from '../archive';
import { MISSING_ATTACHMENTS, type Harvest } from '../harvest';
import { those, timeOf } from '../importer';
import type { Attachment, Item } from '../item';
import { childOf, childrenOf, parseXml, textOf, type XmlElement } from '../xml';
import { resolveReferences } from './keepass-references';

/** What a KDBX file keeps outside its XML. */
export interface Container {
  version: number;
  /** Must be called for every protected value, in document order. */
  unprotect: (bytes: Buffer) => Buffer;
  binaries: Buffer[];
}

const WANTED = new Set(
  'KeePassFile Meta RecycleBinUUID Binaries Binary Root Group UUID Name Entry String Key Value Tags History OverrideURL Notes Times LastModificationTime'.split(
    ' ',
  ),
);
const SECONDS_BEFORE_1970 = 62_135_596_800;
const isTrue = (text = ''): boolean => text.toLowerCase() === 'true';

function pull(strings: Map<string, string>, key: string): string {
  const value = strings.get(key) ?? '';
  strings.delete(key);
  return value;
}

/** KeePassXC's `otp`, the older `TOTP Seed` with `TOTP Settings`, and KeePass 2's `TimeOtp-` fields. */
function totpsIn(strings: Map<string, string>): string[] {
  const uri = (secret: string, settings: Record<string, string>): string => {
    const given = Object.entries({ secret: secret.replace(/\s/g, ''), ...settings }).filter(
      ([, value]) => value !== '',
    );
    return secret && `otpauth://totp/KeePass?${new URLSearchParams(given).toString()}`;
  };
  const [period = '', digits = ''] = pull(strings, 'TOTP Settings').split(';');
  const encoded = (['utf8', 'hex', 'base64'] as const).map((encoding, at) => {
    const value = pull(strings, `TimeOtp-Secret${['', '-Hex', '-Base64'][at] ?? ''}`);
    return base32nopad.encode(Buffer.from(encoding === 'hex' ? value.replace(/\s/g, '') : value, encoding));
  });
  return [
    pull(strings, 'otp'),
    uri(
      pull(strings, 'TOTP Seed'),
      digits === 'S' ? { period, digits: '5', encoder: 'steam' } : { period, digits },
    ),
    uri(pull(strings, 'TimeOtp-Secret-Base32') || encoded.join(''), {
      period: pull(strings, 'TimeOtp-Period'),
      digits: pull(strings, 'TimeOtp-Length'),
      algorithm: pull(strings, 'TimeOtp-Algorithm').replace(/HMAC|-/g, ''),
    }),
  ];
}

/** KDBX 4 has base64 of the seconds since the year 1. */
function modifiedAt(entry: XmlElement): number | undefined {
  const time = textOf(childOf(entry, 'Times'), 'LastModificationTime').trim();
  const isBinary = /^[\w+/]{11}=$/.test(time);
  return timeOf(isBinary ? Buffer.from(time, 'base64').readUIntLE(0, 6) - SECONDS_BEFORE_1970 : time);
}

function stringsIn(entry: XmlElement): { name: string; value: string; secret: boolean }[] {
  return childrenOf(entry, 'String').map((string) => {
    const { Protected, ProtectInMemory } = childOf(string, 'Value')?.attributes ?? {};
    const name = textOf(string, 'Key');
    // pwm's own export protects every value.
    return {
      name,
      value: textOf(string, 'Value'),
      secret: name !== 'Title' && isTrue(Protected ?? ProtectInMemory),
    };
  });
}

/** An entry, or one of its earlier versions. */
function versionFrom(entry: XmlElement): Item {
  const strings = new Map(stringsIn(entry).map(({ name, value }) => [name, value]));
  const rewritten = [...strings]
    .filter(([key]) => /^(TimeOtp-|TOTP Settings)/.test(key))
    .map(([, value]) => value);
  const [title = '', password, username, notes] = ['Title', 'Password', 'UserName', 'Notes'].map((key) =>
    pull(strings, key),
  );
  const urlKeys = ['URL', ...[...strings.keys()].filter((key) => key.startsWith('KP2A_URL'))];
  const urls = [...urlKeys.map((key) => pull(strings, key)), textOf(entry, 'OverrideURL')];
  const totps = totpsIn(strings);
  const fields: Item['fields'] = [...strings, ['tags', textOf(entry, 'Tags')]];
  return { title, password, username, notes, urls, totps, fields, modified: modifiedAt(entry), rewritten };
}

function itemFrom(entry: XmlElement, bytesOf: (value?: XmlElement) => Buffer | undefined): Item {
  const files = childrenOf(entry, 'Binary');
  const attachments = files.flatMap((binary): Attachment[] => {
    const bytes = bytesOf(childOf(binary, 'Value'));
    return bytes ? [{ name: textOf(binary, 'Key'), bytes }] : [];
  });
  const versions = childrenOf(childOf(entry, 'History'), 'Entry');
  const idOf = (binary: XmlElement): string =>
    childOf(binary, 'Value')?.attributes.Ref ?? textOf(binary, 'Value');
  const current = new Set(files.map(idOf));
  return {
    ...versionFrom(entry),
    attachments,
    earlier: versions.map(versionFrom),
    lost: those({
      [MISSING_ATTACHMENTS]: attachments.length < files.length,
      'attachments of earlier versions': versions.some((version) =>
        childrenOf(version, 'Binary').some((binary) => !current.has(idOf(binary))),
      ),
    }),
    doubts: those({
      'the counter-based secret is kept as fields, and pwm makes no code of it': stringsIn(entry).some(
        ({ name }) => name.startsWith('HmacOtp-Secret'),
      ),
    }),
    source: { strings: stringsIn(entry), history: versions.map(stringsIn) },
  };
}

export function readKeepassXml(xml: string, harvest: Harvest, budget: Budget, container?: Container): void {
  const decrypted = new WeakMap<XmlElement, Buffer>();
  const top = parseXml(xml, (element) => {
    if (container && isTrue(element.attributes.Protected)) {
      const bytes = container.unprotect(Buffer.from(element.text, 'base64'));
      if (element.name === 'Binary') decrypted.set(element, bytes);
      else element.text = bytes.toString();
    }
    return WANTED.has(element.name);
  });
  const file = childOf(top, 'KeePassFile');
  if (!file)
    throw refusal(
      'it is XML, but not from KeePass 2 or KeePassXC',
      'Export it as KDBX, KeePass 2 XML or CSV.',
    );
  const meta = childOf(file, 'Meta');
  const pool = new Map(
    childrenOf(childOf(meta, 'Binaries'), 'Binary').map((binary) => [binary.attributes.ID, binary]),
  );

  const bytesOf = (value?: XmlElement): Buffer | undefined => {
    const reference = value?.attributes.Ref;
    const source = reference === undefined ? value : pool.get(reference);
    const stored = source
      ? (decrypted.get(source) ?? Buffer.from(source.text, 'base64'))
      : container?.binaries[Number(reference)];
    // Charged for each use, since one attachment can be referred to any number of times.
    if (stored && isTrue(source?.attributes.Compressed)) return budget.gunzip(stored);
    budget.spend(stored?.length ?? 0);
    return stored;
  };
  const bin = textOf(meta, 'RecycleBinUUID').replace(/^A{22}==$/, '');
  const ids = new Map<Item, string>();
  const walk = (group: XmlElement, path: string[], inTrash: boolean): void => {
    const isTrashed = inTrash || (bin !== '' && textOf(group, 'UUID') === bin);
    if (!isTrashed && textOf(group, 'Notes').trim() !== '')
      harvest.leftOut.add(`the notes on the group ${quote(path.join('/') || textOf(group, 'Name'))}`);
    for (const entry of childrenOf(group, 'Entry')) {
      const item = {
        ...(isTrashed ? versionFrom(entry) : itemFrom(entry, bytesOf)),
        folder: path.join('/'),
        isTrashed,
      };
      ids.set(item, Buffer.from(textOf(entry, 'UUID'), 'base64').toString('hex').toUpperCase());
    }
    for (const inner of childrenOf(group, 'Group')) walk(inner, [...path, textOf(inner, 'Name')], isTrashed);
  };
  // The root group's name is the database's, not a folder's.
  for (const root of childrenOf(childOf(file, 'Root'), 'Group')) walk(root, [], false);
  resolveReferences([...ids.keys()], ids);
  harvest.formats.add(container ? `KeePass KDBX ${container.version}` : 'KeePass XML');
  for (const item of ids.keys()) harvest.add(item);
}

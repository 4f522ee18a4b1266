// KeePass's XML, as exported and as found inside a KDBX file.
import { base32nopad } from '@scure/base';
import { refusal } from '../../common/errors';
import type { Budget } from '../archive';
import type { Harvest } from '../importer';
import type { Attachment, Item } from '../item';
import { childOf, childrenOf, parseXml, textOf, type XmlElement } from '../xml';

/** What a KDBX file keeps outside its XML. */
export interface Container {
  /** Must be called for every protected value, in document order. */
  unprotect: (bytes: Buffer) => Buffer;
  binaries: Buffer[];
}

const WANTED = new Set(
  'KeePassFile Meta RecycleBinUUID Binaries Binary Root Group UUID Name Entry String Key Value Tags History OverrideURL Notes'.split(
    ' ',
  ),
);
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

function itemFrom(
  entry: XmlElement,
  folder: string,
  bytesOf: (value?: XmlElement) => Buffer | undefined,
  harvest: Harvest,
): Item {
  const strings = new Map(
    childrenOf(entry, 'String').map((string) => [textOf(string, 'Key'), textOf(string, 'Value')]),
  );
  if ([...strings.values()].some((value) => /\{REF:[A-Z]@/i.test(value))) {
    harvest.notices.add(
      "Some fields refer to other entries with KeePass's {REF:...}. They were kept as written.",
    );
  }
  harvest.leaveOut('earlier versions of entries', childOf(entry, 'History')?.children.length ?? 0);
  const attachments = childrenOf(entry, 'Binary').flatMap((binary): Attachment[] => {
    const bytes = bytesOf(childOf(binary, 'Value'));
    if (!bytes) harvest.leaveOut('attachments that are not in the export');
    return bytes ? [{ name: textOf(binary, 'Key'), bytes }] : [];
  });
  const [title = '', password, username, notes] = ['Title', 'Password', 'UserName', 'Notes'].map((key) =>
    pull(strings, key),
  );
  const urlKeys = ['URL', ...[...strings.keys()].filter((key) => key.startsWith('KP2A_URL'))];
  const urls = [...urlKeys.map((key) => pull(strings, key)), textOf(entry, 'OverrideURL')];
  const totps = totpsIn(strings);
  return {
    folder,
    title,
    password,
    username,
    notes,
    urls,
    totps,
    attachments,
    fields: [...strings, ['tags', textOf(entry, 'Tags')]],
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
  const walk = (group: XmlElement, path: string[], inTrash: boolean): void => {
    const isTrash = inTrash || (bin !== '' && textOf(group, 'UUID') === bin);
    if (!isTrash && textOf(group, 'Notes').trim() !== '') harvest.leaveOut('notes on groups');
    for (const entry of childrenOf(group, 'Entry')) {
      if (isTrash) harvest.trashed++;
      else harvest.items.push(itemFrom(entry, path.join('/'), bytesOf, harvest));
    }
    for (const inner of childrenOf(group, 'Group')) walk(inner, [...path, textOf(inner, 'Name')], isTrash);
  };
  // The root group's name is the database's, not a folder's.
  for (const root of childrenOf(childOf(file, 'Root'), 'Group')) walk(root, [], false);
}

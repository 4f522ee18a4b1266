// An authenticator's accounts: as `otpauth://` URIs, and in Google's migration links, which hold a protocol buffer.
import { Secret } from 'otpauth';
import { refusal } from '../common/errors';

export interface OtpAccount {
  /** `totp`, `hotp`, `steam` or an app's own kind. */
  type: string;
  issuer: string;
  name: string;
  secret: string;
  algorithm?: string;
  digits?: string;
  period?: string;
  counter?: string;
}

export interface Migration {
  accounts: OtpAccount[];
  /** A large export is split over several links. */
  batch: { id: number; index: number; size: number };
}

const [VARINT, BYTES] = [0, 2];
const ALGORITHMS = ['', 'SHA1', 'SHA256', 'SHA512', 'MD5'];
const DIGITS = ['', '6', '8'];
const TYPES = ['totp', 'hotp', 'totp'];

const damaged = (): Error =>
  refusal('the migration link is cut short or damaged', 'Scan its QR code again, and keep the whole link.');

/** A message's members by their number. */
function membersOf(message: Buffer): { bytes: (key: number) => Buffer[]; number: (key: number) => number } {
  const [strings, numbers] = [new Map<number, Buffer[]>(), new Map<number, number>()];
  let at = 0;
  const varint = (): number => {
    for (let value = 0, place = 0; place < 10 && at < message.length; place++) {
      const byte = message.readUInt8(at++);
      value += (byte % 128) * 128 ** place;
      if (byte < 128) return value;
    }
    throw damaged();
  };
  while (at < message.length) {
    const [tag, value] = [varint(), varint()];
    const key = Math.floor(tag / 8);
    if (tag % 8 === VARINT) numbers.set(key, value);
    else if (tag % 8 !== BYTES || at + value > message.length) throw damaged();
    else {
      if (!strings.has(key)) strings.set(key, []);
      strings.get(key)?.push(message.subarray(at, (at += value)));
    }
  }
  return { bytes: (key) => strings.get(key) ?? [], number: (key) => numbers.get(key) ?? 0 };
}

function accountIn(message: Buffer): OtpAccount {
  const { bytes, number } = membersOf(message);
  const [secret] = bytes(1);
  if (!secret?.length) throw damaged();
  // A value that is not known here must not pass for the default, which would give wrong codes.
  const named = (names: string[], key: number): string => names[number(key)] ?? 'unknown';
  return {
    secret: new Secret({ buffer: new Uint8Array(secret).buffer }).base32,
    name: bytes(2).join(''),
    issuer: bytes(3).join(''),
    algorithm: named(ALGORITHMS, 4),
    digits: named(DIGITS, 5),
    type: named(TYPES, 6),
    counter: String(number(7)),
  };
}

export function readMigration(link: string): Migration {
  // Not URLSearchParams, which reads base64's `+` as a space.
  const data = /[?&]data=([^&]*)/.exec(link)?.[1] ?? '';
  const base64 = data.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  const { bytes, number } = membersOf(Buffer.from(base64.replaceAll(' ', '+'), 'base64'));
  if (bytes(1).length === 0) throw damaged();
  return { accounts: bytes(1).map(accountIn), batch: { size: number(3), index: number(4), id: number(5) } };
}

export function otpauthUri({ type, issuer, name, secret, counter, ...settings }: OtpAccount): string {
  const query = Object.entries({
    secret: secret.replace(/\s/g, ''),
    issuer,
    ...settings,
    counter: type === 'hotp' ? counter || '0' : '',
    encoder: type === 'steam' ? 'steam' : '',
    type: ['totp', 'hotp', 'steam'].includes(type) ? '' : 'unknown',
  }).filter(([, value]) => value);
  // Through bytes, which mends half a surrogate pair.
  const escaped = (part: string): string => encodeURIComponent(Buffer.from(part).toString());
  const label = [issuer, name].filter(Boolean).map(escaped).join(':');
  const parameters = query.map(([key, value]) => `${key}=${escaped(value)}`).join('&');
  return `otpauth://${type === 'steam' ? 'totp' : escaped(type)}/${label}?${parameters}`;
}

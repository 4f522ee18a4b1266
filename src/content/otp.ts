import { HOTP, Secret } from 'otpauth';
import { Exit, PwmError, refusal } from '../common/errors';
import { parseFields } from './fields';
import { otpauthUri, readMigration } from './otp-links';

export interface Totp {
  secret: Secret;
  algorithm: string;
  digits: number;
  period: number;
  steam: boolean;
}

const STEAM_ALPHABET = '23456789BCDFGHJKMNPQRTVWXY';
const FIX = 'Correct it with `pwm edit`.';
const ELSEWHERE = 'The secret is kept: use an authenticator app for its codes.';
const URI = /^otpauth(-migration)?:\/\//i;
const PLAIN_URI =
  /^otpauth:\/\/totp\/[^?#]*\?secret=[A-Z2-7]+(&(issuer=[^&?#]*|algorithm=SHA(1|256|512)|(digits|period)=\d+))*$/;
const OTHER_TYPES = ['motp', 'yaotp', 'yandex', 'unknown'];
const SECRET_ENCODINGS = ['hex', 'base64', 'utf8'] as const;

function findSetting(content: string): string | undefined {
  const fields = parseFields(content);
  const line = /^[ \t]*(otpauth:\/\/.*)/im.exec(content)?.[1];
  const anywhere = [...fields.values()].find((value) => URI.test(value));
  // gopass reads a URI's line as a field, and writes it back with a space after the colon.
  const split = fields.get('otpauth')?.replace(/^\/\//, 'otpauth://');
  const migration = /^otpauth-migration:\/\/.*/im.exec(content)?.[0];
  return [fields.get('totp'), line, fields.get('otp'), anywhere, split, migration].find(Boolean)?.trim();
}

/** A `?` may also stand in the label, in a value, or where `&` was meant. Within an address, it is that address's. */
function queryOf(setting: string): Map<string, string> {
  const pieces = setting.slice(URI.test(setting) ? setting.indexOf('?') + 1 : 0).split(/&(?:amp;)?/);
  const isAddress = (piece: string): boolean => /^\w+=\w+(:|%3A)/i.test(piece) && !/\?secret=/i.test(piece);
  const parts = pieces.map((piece) => (isAddress(piece) ? [piece] : piece.split('?')));
  // Of two parameters with one name the later counts, so those that follow a stray `?` go first.
  const ordered = [...parts.flatMap((part) => part.slice(1)), ...parts.map(([first]) => first)];
  const query = new URLSearchParams(ordered.join('&'));
  return new Map([...query].map(([key, value]) => [key.toLowerCase(), value.trim()]));
}

/** The `key=...&step=...` of KeePass's plug-ins, in a URI's words. */
function pluginParameters(setting: string): Map<string, string> {
  const query = queryOf(setting.replaceAll('+', '%2B'));
  const encoding = SECRET_ENCODINGS.find((name) => name === query.get('encoding')?.toLowerCase());
  const bytes = encoding && Buffer.from(query.get('key') ?? '', encoding);
  if (bytes) query.set('key', Secret.fromHex(bytes.toString('hex')).base32);
  const implied = { digits: query.get('size') ?? '', type: query.has('counter') ? 'hotp' : 'totp' };
  return new Map([...Object.entries(implied), ...query]);
}

/** Takes a URI, a migration link, `steam://SECRET`, a plug-in's settings, or a bare secret. */
function parametersOf(setting: string): Map<string, string> {
  if (/^otpauth-migration:/i.test(setting)) {
    const [account, ...others] = readMigration(setting).accounts;
    if (account && others.length === 0) return parametersOf(otpauthUri(account));
    throw refusal('the migration link holds several accounts', 'Save it in a file, and `pwm import` that.');
  }
  if (/^steam:\/\//i.test(setting))
    return new Map(Object.entries({ secret: setting.slice(8), encoder: 'steam' }));
  if (!/^otpauth:/i.test(setting))
    return /(^|[&?])key=/i.test(setting) ? pluginParameters(setting) : new Map([['secret', setting]]);
  const parameters = queryOf(setting);
  const type = /^otpauth:\/*(\w+)/i.exec(setting)?.[1] ?? '';
  return parameters.has('type') && !/hotp/i.test(type) ? parameters : parameters.set('type', type);
}

export function totpIn(content: string): Totp {
  const setting = findSetting(content);
  if (setting) return parseTotp(setting);
  throw new PwmError(
    Exit.notFound,
    'the entry has no otpauth:// line and no totp: field',
    'Add one with `pwm set NAME --field totp`.',
  );
}

/** Refuses a secret from which pwm would make wrong codes. */
function parseTotp(setting: string): Totp {
  const parameters = parametersOf(setting.trim());
  const first = (...keys: string[]): string | undefined =>
    keys.map((key) => parameters.get(key)).find(Boolean);
  const base32 = (first('secret', 'key') ?? '').replace(/[\s=-]/g, '').toUpperCase();
  const algorithm = (first('algorithm', 'otphashmode') ?? 'SHA1').toUpperCase().replace(/HMAC|-/g, '');
  const type = first('type')?.toLowerCase() ?? 'totp';
  const steam =
    [type, first('encoder')?.toLowerCase()].includes('steam') ||
    (first('issuer')?.toLowerCase() === 'steam' && first('digits') === '5');
  const [digits, period] = [Number(first('digits') ?? 6), Number(first('period', 'step') ?? 30)];
  if (type === 'hotp')
    throw refusal('this is a counter-based code (HOTP); pwm makes only time-based ones', ELSEWHERE);
  if (OTHER_TYPES.includes(type)) throw refusal('this kind of code is neither TOTP nor Steam', ELSEWHERE);
  if (!/^[A-Z2-7]{2,}$/.test(base32))
    throw refusal('the TOTP secret is not base32 (letters and the digits 2 to 7)', FIX);
  if (!['SHA1', 'SHA256', 'SHA512'].includes(algorithm))
    throw refusal('the TOTP algorithm is not SHA1, SHA256 or SHA512', FIX);
  if (!Number.isInteger(digits) || digits < 1 || digits > 10)
    throw refusal('the TOTP digits are not from 1 to 10', FIX);
  if (!Number.isInteger(period) || period < 1)
    throw refusal('the TOTP period is not a number of seconds', FIX);
  return { secret: Secret.fromBase32(base32), algorithm, digits, period, steam };
}

export function totpOrNone(setting: string): Totp | undefined {
  try {
    return parseTotp(setting);
  } catch {
    return undefined;
  }
}

/** A URI that any app reads as pwm does, less what is the default. Undefined if the setting gives no code here. */
export function plainUri(setting: string, name: string): string | undefined {
  const totp = totpOrNone(setting);
  if (!totp) return undefined;
  if (!totp.steam && PLAIN_URI.test(setting)) return setting;
  const unless = (usual: unknown, value: string | number): string => (value === usual ? '' : String(value));
  return otpauthUri({
    type: totp.steam ? 'steam' : 'totp',
    issuer: '',
    name,
    secret: totp.secret.base32,
    algorithm: unless('SHA1', totp.algorithm),
    digits: totp.steam ? '5' : unless(6, totp.digits),
    period: unless(30, totp.period),
  });
}

export function codeAt({ secret, algorithm, digits, period, steam }: Totp, seconds: number): string {
  // Ten digits hold all 31 bits of RFC 4226's truncated value, which Steam writes in its own alphabet.
  const code = HOTP.generate({
    secret,
    algorithm,
    digits: steam ? 10 : digits,
    counter: Math.floor(seconds / period),
  });
  if (!steam) return code;
  const { length } = STEAM_ALPHABET;
  return [0, 1, 2, 3, 4]
    .map((place) => STEAM_ALPHABET[Math.floor(Number(code) / length ** place) % length])
    .join('');
}

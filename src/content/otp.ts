import { HOTP, Secret } from 'otpauth';
import { Exit, PwmError, refusal } from '../common/errors';
import { parseFields } from './fields';

export interface Totp {
  secret: Secret;
  algorithm: string;
  digits: number;
  period: number;
  steam: boolean;
}

const STEAM_ALPHABET = '23456789BCDFGHJKMNPQRTVWXY';
const FIX = 'Correct it with `pwm edit`.';

function findSetting(content: string): string | undefined {
  const fields = parseFields(content);
  const line = /^[ \t]*(otpauth:\/\/.*)/im.exec(content)?.[1];
  const anywhere = [...fields.values()].find((value) => /^otpauth:\/\//i.test(value));
  return [fields.get('totp'), line, fields.get('otp'), anywhere].find(Boolean)?.trim();
}

/** Takes a URI, `steam://SECRET`, the `key=...&step=...` of KeePass plug-ins, or a bare secret. */
function parametersOf(setting: string): Map<string, string> {
  if (/^otpauth:\/\/hotp/i.test(setting))
    throw refusal('this is a counter-based code (HOTP); pwm makes only time-based ones');
  if (/^steam:\/\//i.test(setting))
    return new Map(Object.entries({ secret: setting.slice(8), encoder: 'steam' }));
  if (!/^otpauth:|(^|&)key=/i.test(setting)) return new Map([['secret', setting]]);
  const query = new URLSearchParams(setting.slice(setting.lastIndexOf('?') + 1));
  const parameters = new Map([...query].map(([key, value]) => [key.toLowerCase(), value.trim()]));
  if (/^otpauth:\/\/steam\//i.test(setting)) parameters.set('encoder', 'steam');
  return parameters;
}

export function totpIn(content: string): Totp {
  const setting = findSetting(content);
  if (!setting) {
    throw new PwmError(
      Exit.notFound,
      'the entry has no otpauth:// line and no totp: field',
      'Add one with `pwm set NAME --field totp`.',
    );
  }
  const parameters = parametersOf(setting);
  const first = (...keys: string[]): string | undefined =>
    keys.map((key) => parameters.get(key)).find(Boolean);
  const base32 = (first('secret', 'key') ?? '').replace(/[\s=-]/g, '').toUpperCase();
  const algorithm = (first('algorithm', 'otphashmode') ?? 'SHA1').toUpperCase().replace(/HMAC|-/g, '');
  const steam =
    first('encoder')?.toLowerCase() === 'steam' ||
    (first('issuer')?.toLowerCase() === 'steam' && first('digits') === '5');
  const [digits, period] = [Number(first('digits', 'size') ?? 6), Number(first('period', 'step') ?? 30)];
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

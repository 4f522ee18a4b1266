// The text that the extension is shown for an entry, and what a changed text means. It reads fields by rules of
// its own, so it is given only the password, the username, the URL and the one-time code, in a form that it reads exactly.
import { Secret } from 'otpauth';
import { refusal } from '../../common/errors';
import { formatField, parseFields, passwordOf, USERNAME_KEYS, withField } from '../../content/fields';
import { totpIn } from '../../content/otp';
import { withoutPassword, type Site } from './sites';

const READ_AS_FIELD =
  /^\W*(secret|password|pass|login|username|user|openid|otp|totp|otpauth|url|uri|website|site|link|launch|autosubmit)\s*(:|$)/i;
/** The extension repeats a shorter secret to fill it up, and so makes wrong codes. To HMAC, added zeros change nothing. */
const LEAST_SECRET_BYTES: Record<string, number> = { SHA1: 10, SHA256: 16, SHA512: 32 };

/** The first line is taken as it is, unless it reads as a field. A field's value is trimmed. */
function passwordLine(password: string): string {
  const fitsField = password === password.trim() && /^.*$/.test(password);
  if (password.includes(':') && fitsField) return `secret: ${password}`;
  if (!/[\r\n]/.test(password) && !(password.includes(':') && READ_AS_FIELD.test(password))) return password;
  throw refusal('the extension cannot fill in this password exactly', 'Copy it with `pwm get --clip`.');
}

/** Undefined for what the extension would make wrong codes from. */
function otpUri(content: string): string | undefined {
  try {
    const { secret, algorithm, digits, period, steam } = totpIn(content);
    const padded = new Uint8Array(Math.max(secret.bytes.length, LEAST_SECRET_BYTES[algorithm] ?? 0));
    padded.set(secret.bytes);
    const query = `secret=${new Secret({ buffer: padded.buffer }).base32}&algorithm=${algorithm}&digits=${digits}&period=${period}`;
    return steam ? undefined : `otpauth://totp/pwm?${query}`;
  } catch {
    return undefined;
  }
}

function usernameIn(content: string): { key: string; value: string | undefined } {
  const fields = parseFields(withoutPassword(content));
  const key = USERNAME_KEYS.find((known) => fields.get(known)) ?? 'username';
  return { key, value: fields.get(key) };
}

export function shownText(name: string, content: string, { field }: Site): string {
  // As in pass, `example.org/ada` with no such field is ada's login.
  const fromName = field ? undefined : /[.:][^/]*\/([^/]+)$/.exec(name)?.[1];
  const username = usernameIn(content).value ?? fromName ?? '';
  // An empty `login:` keeps the extension from filling in the file's name.
  const fields = Object.entries({ login: username, url: field?.value, otp: otpUri(content) });
  const lines = fields.flatMap(([key, value]) =>
    value === undefined ? [] : `${key}: ${value.replace(/[\r\n\u2028\u2029]+/g, ' ')}`,
  );
  return `${[passwordLine(passwordOf(content)), ...lines].join('\n')}\n`;
}

/** As the extension's editor finds the password: on a line that is marked so, or else the first. */
function splitPassword(text: string): { password: string; lines: string[] } {
  const mark = /^(secret|password|pass): /i;
  const lines = text.split(/\r\n?|\n/);
  const [line = ''] = lines.splice(
    Math.max(
      0,
      lines.findIndex((candidate) => mark.test(candidate)),
    ),
    1,
  );
  return { password: line.replace(mark, ''), lines: lines.filter((other) => other.trim() !== '') };
}

function withLine(content: string, line: string): string {
  const [, key = '', value = ''] = /^([^:]+):(?!\/\/)(.*)$/s.exec(line)?.map((part) => part.trim()) ?? [];
  if (USERNAME_KEYS.includes(key.toLowerCase())) return withField(content, usernameIn(content).key, value);
  if (/^t?otp$/i.test(key) || /^otpauth:\/\//i.test(line))
    return withField(content, 'totp', key ? value : line);
  // Anything else is added, since a field of that name was not shown. Indented, it could join a block above it.
  return content.split(/\r?\n/).includes(line)
    ? content
    : `${content.replace(/\n?$/, '\n')}${line.trimStart()}\n`;
}

/** Applies the lines of `saved` that differ from `shown`. Whatever was not shown, or was left out, stays. */
export function withSavedText(content: string, shown: string, saved: string, site?: Site): string {
  const [before, after] = [splitPassword(shown), splitPassword(saved)];
  const added = after.lines.filter((line) => !before.lines.includes(line));
  const lines = content.split('\n');
  const isUrl = (line: string): boolean => /^url:/i.test(line);
  // Replaced by position, since an entry may have several.
  if (
    site?.field &&
    added.some(isUrl) &&
    !after.lines.some((line) => isUrl(line) && before.lines.includes(line))
  ) {
    const [line = ''] = added.splice(added.findIndex(isUrl), 1);
    const { key, start, end } = site.field;
    lines.splice(start, end - start, formatField(key, line.slice('url:'.length).trim()));
  }
  const changed = added.reduce(withLine, lines.join('\n'));
  return after.password === passwordOf(changed) ? changed : withField(changed, 'password', after.password);
}

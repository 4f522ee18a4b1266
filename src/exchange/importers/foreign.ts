// Files that pwm can name but not read, each with the way out.
import { refusal } from '../../common/errors';

const AS_CSV = 'Export it from there as CSV.';
const AS_URIS = 'Export it as a text file of otpauth:// URIs, or move it through Aegis.';

/** By the opening bytes, read as Latin-1. */
const BINARY: [RegExp, string, string][] = [
  [/^pwm encrypted backup/, "one of pwm's encrypted backups", 'Read it with `pwm recover --from`.'],
  [
    /^\s*-----BEGIN PGP|^[\x84\x85\x8c].{1,2}[^ -\xff\t\r\n]/s,
    'encrypted with PGP',
    'Decrypt it with `gpg --decrypt`, and import the result.',
  ],
  [
    /^age-encryption\.org|^-----BEGIN AGE/,
    'encrypted with age',
    'Decrypt it with `age --decrypt`, and import the result.',
  ],
  [
    /^SQLite format 3/,
    "an SQLite database, such as a browser's own store",
    'Export the passwords from that program as CSV.',
  ],
  [/^PWS3/, 'a Password Safe database', 'Export it from there as KeePass CSV or as plain text.'],
  [/^b~>buttercup/, 'a Buttercup vault', AS_CSV],
  [/^kych/, 'a macOS keychain', 'Export from the Passwords app as CSV.'],
  [/^\xd0\xcf.\xe0/, "in a spreadsheet's own format", 'Save it as CSV (UTF-8).'],
  [/^%PDF-/, 'a PDF document', 'Export it again as CSV or JSON.'],
  [/^(\x89PNG|\xff\xd8\xff)/, 'an image', 'For a QR code, import what `zbarimg --raw` prints.'],
  [
    /^(.\x8b[^ -\xff]|7z\xbc\xaf|Rar![^ -\xff]|\xfd7zXZ)/s,
    'an archive other than ZIP',
    'Unpack it, and import the file inside.',
  ],
];

/** By the opening text, once no importer has recognised it. */
const TEXT: [RegExp, string, string][] = [
  [/^\s*(<\?xml[^>]*>\s*)?<(!doctype html|html)/i, 'a web page', 'Export it again as CSV or JSON.'],
  [/<pwlist\b/, "KeePass 1's XML", AS_CSV],
  [/<passwordsafe\b/, "Password Safe's XML", 'Export it from there as KeePass CSV or as plain text.'],
  [/<database>[^]*<(card|label)\b/, "SafeInCloud's XML", AS_CSV],
  [/<revelationdata\b/, "Revelation's XML", AS_CSV],
  [/"encryptedPassword"/, "Firefox's own encrypted store", 'Export from about:logins as CSV.'],
  [/"tokenOrder"|"issuerExt"/, "FreeOTP's backup", AS_URIS],
  [/^\s*\[\s*\{(?=[^}]*"secret")(?=[^}]*"(thumbnail|last_used)")/, "andOTP's backup", AS_URIS],
  [/"kdfParams"[^]*"encryptedData"/, "Ente Auth's encrypted export", 'Export it from there as plain text.'],
  [/"(website|application)_password_(title|password)"/, "Psono's JSON", AS_CSV],
  [
    /^\W*(Secret|Password) Name\W.*SecretData/,
    "Zoho Vault's own CSV",
    'Export it from there as "General CSV".',
  ],
];

function refuseAmong(kinds: typeof TEXT, opening: string): void {
  const [, what, instead] = kinds.find(([pattern]) => pattern.test(opening)) ?? [];
  if (what) throw refusal(`it is ${what}`, instead);
}

export const refuseForeignBytes = (bytes: Buffer): void =>
  refuseAmong(BINARY, bytes.toString('latin1', 0, 100));
export const refuseForeignText = (text: string): void => refuseAmong(TEXT, text.slice(0, 10_000));

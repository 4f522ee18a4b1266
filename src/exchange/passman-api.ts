// Reads a Nextcloud Passman vault. It only ever sends GET.
import { forEachAtOnce } from '../common/concurrency';
import { Exit, PwmError, refusal } from '../common/errors';
import { isObject, parseJson, type JsonObject } from '../common/json';
import { quote } from '../common/text';
import { openSjcl, parseSjcl, sjclKey } from '../vault/crypto/sjcl';
import { Budget } from './archive';
import { record, records, text, type Job } from './importer';
import { addCredentials, filesOf, isHidden, isTrashed } from './importers/passman';
import { askService, unexpectedAnswer } from './web-service';

export interface PassmanAccount {
  base: string;
  user: string;
  loginPassword: string;
  vaultName?: string;
}

type Get = (route: string) => Promise<unknown>;

const SERVICE = 'the Nextcloud server';
const ENCRYPTED = [
  'description',
  'username',
  'password',
  'files',
  'custom_fields',
  'otp',
  'email',
  'tags',
  'url',
];

const isNull = (stored: unknown): boolean => ['', 'null'].includes(text(stored));

/** Undefined if the passphrase is wrong. */
function decrypt(stored: unknown, passphrase: string): string | undefined {
  const container = parseSjcl(Buffer.from(text(stored), 'base64').toString());
  return container && openSjcl(container, sjclKey(container, passphrase))?.toString();
}

function decryptFields(credential: JsonObject, passphrase: string | undefined): JsonObject | undefined {
  const plain = { ...credential };
  for (const field of ENCRYPTED) {
    const json = isNull(credential[field]) ? 'null' : decrypt(credential[field], passphrase ?? '');
    if (json === undefined) return undefined;
    try {
      plain[field] = parseJson(json);
    } catch {
      // Text that is not JSON is still the user's.
      plain[field] = json;
    }
  }
  return plain;
}

function connect({ base, user, loginPassword }: PassmanAccount): Get {
  const headers = {
    authorization: `Basic ${Buffer.from(`${user}:${loginPassword}`).toString('base64')}`,
    accept: 'application/json',
  };
  const root = base.replace(/\/apps\/passman(\/.*)?$/, '');
  return async (route) => {
    const { status, json } = await askService(SERVICE, new URL(`${root}/apps/passman/api/v2/${route}`), {
      headers,
    });
    if (status === 401) {
      throw new PwmError(
        Exit.locked,
        'Nextcloud refused the user name or login password',
        'With two-factor login, use an app password.',
      );
    }
    // A file that is gone, or that a share does not grant, costs only that file. Passman answers some with 500.
    if ([403, 404, 500].includes(status) && /(^|\/)file\//.test(route)) return undefined;
    if (status === 404)
      throw new PwmError(
        Exit.unreachable,
        `${SERVICE} has no Passman at that address`,
        'Some servers need /index.php at its end.',
      );
    if (status !== 200 || json === undefined) throw unexpectedAnswer(SERVICE, status);
    return json;
  };
}

const segment = (value: unknown): string => encodeURIComponent(text(value));

/** `file/` serves only the account's own files. */
function routeOf(file: JsonObject, { isIncoming, guid }: JsonObject): string {
  return isIncoming
    ? `sharing/credential/${segment(guid)}/file/${segment(file.guid)}`
    : `file/${segment(file.file_id)}`;
}

function chooseVault(vaults: JsonObject[], wanted: string | undefined): JsonObject {
  const matches = vaults.filter(
    ({ name, guid }) => wanted === undefined || name === wanted || guid === wanted,
  );
  const [vault] = matches;
  if (vault && matches.length === 1) return vault;
  if (vaults.length === 0) throw refusal('this account has no Passman vault');
  const choices = vaults.map(({ name, guid }) => `${quote(text(name))} (${text(guid)})`).join(', ');
  throw refusal(
    vault ? 'this account has several vaults' : `there is no vault ${quote(wanted ?? '')}`,
    `Pass --vault with one of ${choices}.`,
  );
}

export async function readPassman(account: PassmanAccount, { harvest, password }: Job): Promise<void> {
  const get = connect(account);
  const vault = chooseVault(records(await get('vaults')), account.vaultName);
  const vaultPassword = await password();
  const wrongPassword = new PwmError(
    Exit.locked,
    "the Passman vault's password is wrong",
    'Nothing was imported. It is not the Nextcloud login password.',
  );
  const hasChallenge = !isNull(vault.challenge_password);
  if (hasChallenge && decrypt(vault.challenge_password, vaultPassword) === undefined) throw wrongPassword;

  const guid = segment(vault.guid);
  const own = record(await get(`vaults/${guid}`)).credentials;
  if (!Array.isArray(own)) throw unexpectedAnswer(SERVICE, 200);
  const shares = records(await get(`sharing/vault/${guid}/get`));
  const incoming = shares.map(({ credential_data, shared_key }): JsonObject => ({
    ...record(credential_data),
    shared_key,
    isIncoming: true,
  }));
  const budget = new Budget();
  const credentials: JsonObject[] = [];
  let opened = 0;
  for (const stored of [...records(own), ...incoming]) {
    const key = isNull(stored.shared_key) ? vaultPassword : decrypt(stored.shared_key, vaultPassword);
    const credential = decryptFields(stored, key);
    if (credential) opened++;
    if (isHidden(stored) || isTrashed(stored)) credentials.push(stored);
    else if (!credential) harvest.leftOut.add(`${quote(text(stored.label))}, which does not decrypt`);
    else {
      credentials.push(credential);
      await forEachAtOnce(filesOf(credential), async (file) => {
        const fetched = await get(routeOf(file, stored));
        const data = (isObject(fetched) ? fetched : records(fetched).at(-1))?.file_data;
        budget.spend(text(data).length);
        // A file that was attached before its credential was shared can still be under the vault's password.
        file.file_data = decrypt(data, key ?? '') ?? decrypt(data, vaultPassword);
      });
    }
  }
  if (!hasChallenge && opened === 0 && own.length > 0) throw wrongPassword;
  harvest.formats.add(`Passman vault ${quote(text(vault.name))}`);
  addCredentials(credentials, harvest);
}

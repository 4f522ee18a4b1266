import { MiB } from '../../common/limits';
import { printable } from '../../common/text';
import { plainUri } from '../../content/otp';
import { itemOf, keyNamer, OTHER_CODE, type Pair } from '../item';
import { kdbxweb, toArrayBuffer } from '../kdbx-library';

const ARGON2 = { M: 64 * MiB, I: 10 };

/** KeePassXC makes a time-based code of whatever is in `otp`, and Steam's only with `encoder=steam`. */
function otpField(setting: string, title: string): Pair {
  const uri = plainUri(setting, title);
  return uri ? ['otp', uri] : [OTHER_CODE, setting];
}

/** KDBX 4, with AES and Argon2id. */
export async function exportKdbx(
  entries: { name: string; content: string }[],
  password: string,
): Promise<Uint8Array> {
  const database = kdbxweb.Kdbx.create(
    new kdbxweb.Credentials(kdbxweb.ProtectedValue.fromString(password)),
    'pwm',
  );
  database.setKdf(kdbxweb.Consts.KdfId.Argon2id);
  for (const [key, value] of Object.entries(ARGON2)) {
    database.header.kdfParameters?.set(key, kdbxweb.VarDictionary.ValueType.UInt64, new kdbxweb.Int64(value));
  }
  const groups = new Map([['', database.getDefaultGroup()]]);
  const groupFor = (path: string): kdbxweb.KdbxGroup => {
    const cut = path.lastIndexOf('/');
    const group =
      groups.get(path) ??
      database.createGroup(groupFor(path.slice(0, Math.max(cut, 0))), printable(path.slice(cut + 1)));
    groups.set(path, group);
    return group;
  };

  for (const { name, content } of entries) {
    const {
      folder,
      title,
      username,
      password: secret,
      urls,
      totps,
      fields,
      notes,
      attachments,
    } = itemOf(name, content);
    const entry = database.createEntry(groupFor(folder));
    const standard = { Title: title, UserName: username, Password: secret, URL: urls[0] ?? '', Notes: notes };
    const nameKey = keyNamer(...Object.keys(standard));
    const custom = [
      ...totps.map((totp) => otpField(totp, title)),
      ...urls.slice(1).map((url, position): Pair => [`KP2A_URL_${position + 1}`, url]),
      ...fields,
    ].map(([key, value]): Pair => [nameKey(key), value]);
    // A protected value is stored as base64, and so keeps the control characters that XML cannot hold.
    for (const [key, value] of [...Object.entries(standard), ...custom])
      entry.fields.set(key, kdbxweb.ProtectedValue.fromString(value));
    for (const file of attachments)
      entry.binaries.set(printable(file.name), await database.createBinary(toArrayBuffer(file.bytes)));
  }
  return new Uint8Array(await database.save());
}

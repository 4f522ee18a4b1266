import { randomUUID } from 'node:crypto';
import { plainUri, totpOrNone } from '../../content/otp';
import { itemOf, notesWithBinary, OTHER_CODE, type Pair } from '../item';

const [LOGIN, SECURE_NOTE, HIDDEN_FIELD] = [1, 2, 1];
// The server allows 1,000, 5,000 and 10,000 characters of ciphertext, which hold this many bytes.
const [SHORT, MEDIUM, LONG] = [687, 3695, 7439];

/** Bitwarden makes Steam's codes only from `steam://`, and a time-based code of any URI. */
function totpFor(setting: string, title: string): string | undefined {
  const totp = totpOrNone(setting);
  if (totp?.steam) return `steam://${totp.secret.base32}`;
  return totp && /^[a-z2-7 ]+$/i.test(setting) ? setting : plainUri(setting, title);
}

/** Bitwarden's unencrypted JSON. `tooLong` names the entries for which it would refuse the whole file. */
export function exportBitwarden(entries: { name: string; content: string }[]): {
  json: object;
  tooLong: string[];
} {
  const folderIds = new Map<string, string>();
  const tooLong: string[] = [];
  const items = entries.map(({ name, content }) => {
    const item = itemOf(name, content);
    const { folder, title, username, password, urls, totps } = item;
    if (folder && !folderIds.has(folder)) folderIds.set(folder, randomUUID());
    const totp = totpFor(totps[0] ?? '', title);
    const fields = [
      ...item.fields,
      ...totps.slice(totp ? 1 : 0).map((value): Pair => [totp ? 'totp' : OTHER_CODE, value]),
    ];
    const notes = notesWithBinary(item, content);
    const exceed = (limit: number, values: string[]): boolean =>
      values.some((value) => Buffer.byteLength(value) > limit);
    if (
      exceed(SHORT, [folder, title, username, totp ?? '', ...fields.map(([key]) => key)]) ||
      exceed(MEDIUM, [password, ...fields.map(([, value]) => value)]) ||
      exceed(LONG, [notes, ...urls])
    )
      tooLong.push(name);
    const login = {
      username: username || null,
      password: password || null,
      totp: totp ?? null,
      uris: urls.map((uri) => ({ match: null, uri })),
    };
    const isLogin = [username, password, totp, ...urls].some(Boolean);
    return {
      id: randomUUID(),
      folderId: folderIds.get(folder) ?? null,
      name: title,
      notes: notes || null,
      favorite: false,
      fields: fields.map(([key, value]) => ({ name: key, value, type: HIDDEN_FIELD })),
      ...(isLogin ? { type: LOGIN, login } : { type: SECURE_NOTE, secureNote: { type: 0 } }),
    };
  });
  const folders = [...folderIds].map(([name, id]) => ({ id, name }));
  return { json: { encrypted: false, folders, items }, tooLong };
}

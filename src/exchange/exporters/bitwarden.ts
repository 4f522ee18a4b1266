import { randomUUID } from 'node:crypto';
import { itemOf, notesWithBinary, type Pair } from '../item';

const [LOGIN, SECURE_NOTE, HIDDEN_FIELD] = [1, 2, 1];

/** Bitwarden's unencrypted JSON. */
export function exportBitwarden(entries: { name: string; content: string }[]): object {
  const folderIds = new Map<string, string>();
  const items = entries.map(({ name, content }) => {
    const item = itemOf(name, content);
    const {
      folder,
      title,
      username,
      password,
      urls,
      totps: [totp, ...totps],
    } = item;
    if (folder && !folderIds.has(folder)) folderIds.set(folder, randomUUID());
    const fields = [...item.fields, ...totps.map((value): Pair => ['totp', value])];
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
      notes: notesWithBinary(item, content) || null,
      favorite: false,
      fields: fields.map(([key, value]) => ({ name: key, value, type: HIDDEN_FIELD })),
      ...(isLogin ? { type: LOGIN, login } : { type: SECURE_NOTE, secureNote: { type: 0 } }),
    };
  });
  return { encrypted: false, folders: [...folderIds].map(([name, id]) => ({ id, name })), items };
}

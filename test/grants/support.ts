import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { openCopy } from '../../src/vault/grants/copy';
import { parseToken } from '../../src/vault/grants/token';
import { machine } from '../support/machine';

export const DB = 'db-secret\nusername: app\ntotp: GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ\n';

/** Puts entries on a store with a `web` folder, as the web app would. */
export function seed({ web }, entries = { db: DB, 'ci/key': 'key-secret', bank: 'bank-secret' }) {
  for (const [name, content] of Object.entries(entries)) web.create(name, content);
}

export async function grant(owner, name, ...what) {
  return (await owner.ok(['grant', 'add', name, ...what])).trim();
}

/** A machine with a token and nothing else. */
export function holder(token, variables = {}) {
  return machine(undefined, { PWM_PASSPHRASE: undefined, PWM_TOKEN: token, ...variables });
}

export const copyPath = (token, { dir }) => join(dir, parseToken(token, 'it').id);

/** What the token opens on one store, without starting a process: contents by name, or why there are none. */
export function published(token, store) {
  if (!existsSync(copyPath(token, store))) return 'missing';
  const copy = openCopy(parseToken(token, 'it'), readFileSync(copyPath(token, store)));
  if (!copy) return 'damaged';
  const contents = Object.fromEntries(copy.entries.map(({ name, content }) => [name, content]));
  return copy.ended && copy.entries.length === 0 ? copy.ended : contents;
}

// What `pwm init` leaves on a machine and on empty stores, copied from one real run in place of a key derivation each time.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

let original;

async function firstInit(pwm) {
  const store = join(pwm.root, 'store');
  await pwm.ok(['init', '--folder', store]);
  const read = (path) => JSON.parse(readFileSync(join(pwm.home, path), 'utf8'));
  return {
    vaultFile: read('vault.json'),
    schedule: read('state/catch-up.json'),
    progress: read('state/remotes/folder/progress.json'),
    index: readFileSync(pwm.web.path(null)),
    onStore: readdirSync(store)
      .filter((name) => !name.startsWith('.'))
      .map((id) => [id, readFileSync(join(store, id))]),
  };
}

/** As vault.json has it. Undefined for a store on which `init` must really run. */
function recordOf({ flags, url, env = {}, fault, isEmpty, isBucket }, web) {
  if (fault || !isEmpty?.() || flags.length !== (isBucket ? 6 : 2) || flags.at(-1) !== url) return undefined;
  const seal = (secrets) => web.encrypt(secrets).toString('base64');
  if (!isBucket) {
    const token = env.PWM_SERVER_TOKEN;
    return { kind: 'server', url, name: 'server', sealed: token && seal({ token }) };
  }
  const sealed = seal({
    accessKeyId: env.PWM_S3_ACCESS_KEY_ID,
    secretAccessKey: env.PWM_S3_SECRET_ACCESS_KEY,
  });
  return { kind: 'bucket', bucket: flags[1], region: flags[3], endpoint: url, name: 'bucket', sealed };
}

export async function createVault(pwm, stores, spareMachine) {
  const records = stores.map((store) => recordOf(store, pwm.web));
  if (records.includes(undefined) || new Set(records.map(({ name }) => name)).size < records.length)
    return pwm.ok(['init', ...stores.flatMap((store) => store.flags)]);
  const { vaultFile, schedule, progress, index, onStore } = (original ??= await firstInit(spareMachine()));
  const write = (path, content) => {
    mkdirSync(dirname(join(pwm.home, path)), { recursive: true, mode: 0o700 });
    writeFileSync(
      join(pwm.home, path),
      Buffer.isBuffer(content) ? content : `${JSON.stringify(content, null, 2)}\n`,
      { mode: 0o600 },
    );
  };
  write('vault.json', { ...vaultFile, stores: records });
  write(`data/${pwm.web.indexId}`, index);
  if (stores.length > 0) write('state/catch-up.json', { ...schedule, polledAt: Date.now() });
  for (const { name } of records)
    write(`state/remotes/${name}/progress.json`, { ...progress, mark: 0, syncedAt: Date.now() });
  await Promise.all(stores.flatMap((store) => onStore.map(([id, bytes]) => store.write(id, bytes))));
}

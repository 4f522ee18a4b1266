// What `pwm init` leaves on a machine and on empty stores, copied from one real run in place of a key derivation each time.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

let original;

async function firstInit(pwm) {
  await pwm.ok(['init']);
  return {
    vaultFile: JSON.parse(readFileSync(join(pwm.home, 'vault.json'), 'utf8')),
    index: readFileSync(pwm.web.path(null)),
  };
}

/** As vault.json has it. Undefined for a store on which `init` has more to do than to put an index. */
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
  if (records.includes(undefined)) return pwm.ok(['init', ...stores.flatMap((store) => store.flags)]);
  const { vaultFile, index } = (original ??= await firstInit(spareMachine()));
  mkdirSync(pwm.data, { recursive: true, mode: 0o700 });
  const files = {
    [join(pwm.home, 'vault.json')]: `${JSON.stringify({ ...vaultFile, stores: records }, null, 2)}\n`,
    [pwm.web.path(null)]: index,
  };
  for (const [path, content] of Object.entries(files)) writeFileSync(path, content, { mode: 0o600 });
  await Promise.all(stores.map((store) => store.write(pwm.web.indexId, index)));
}

import type { JsonObject } from '../common/json';
import { RequestError } from '../net/failure';
import { bucketTransport, type BucketKey } from '../stores/bucket';
import { RemoteStore, type RemotePolicy } from '../stores/remote';
import { serverTransport } from '../stores/server';
import type { Keys } from '../vault/crypto/keys';
import { RemoteNotes } from './ledger';
import type { Paths } from './paths';
import type { Settings } from './settings';
import { openSecrets, type StoreAddress, type StoreRecord } from './vault-file';

/** A long run should outlast one failed request. */
export const LONG_RUN_PATIENCE = 4;

export function connect(
  name: string,
  address: StoreAddress,
  getSecrets: () => Promise<JsonObject>,
  policy: RemotePolicy,
): RemoteStore {
  const transport =
    address.kind === 'server'
      ? serverTransport(address.url, async () => (await getSecrets()).token as string | undefined)
      : bucketTransport(address, async () => (await getSecrets()) as unknown as BucketKey);
  return new RemoteStore(name, transport, policy);
}

/** `keys` may still be on their way: a server with no token does not wait for them. */
export function connectSaved(
  record: StoreRecord,
  keys: Promise<Keys>,
  { paths, settings }: { paths: Paths; settings: Settings },
  insist: boolean,
): RemoteStore {
  const notes = new RemoteNotes(paths.state, record.name);
  let secrets: JsonObject | undefined = record.sealed === undefined ? {} : undefined;
  const getSecrets = async (): Promise<JsonObject> => {
    secrets ??= openSecrets(await keys, record.sealed);
    if (!secrets)
      throw new RequestError('has keys saved under another passphrase: add it again with `pwm store add`');
    return secrets;
  };

  return connect(record.name, record, getSecrets, {
    timeout: settings['remote-timeout'],
    patience: insist ? LONG_RUN_PATIENCE : 1,
    resting: !insist && notes.failedWithin(settings['remote-cooldown']),
    onDown: () => notes.noteDown(),
    onUp: () => notes.noteUp(),
  });
}

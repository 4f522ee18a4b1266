import type { JsonObject } from '../common/json';
import { RequestError } from '../net/failure';
import { bucketTransport, type BucketKey } from '../stores/bucket';
import { RemoteStore, type Transport } from '../stores/remote';
import { serverTransport } from '../stores/server';
import type { Keys } from '../vault/crypto/keys';
import { RemoteNotes } from './ledger';
import type { Paths } from './paths';
import type { Settings } from './settings';
import { openSecrets, type StoreAddress, type StoreRecord } from './vault-file';

/** A long run should outlast one failed request. */
export const LONG_RUN_PATIENCE = 4;

/** Clients that outlive a command, by the store's name, each with the record that it was made for. */
export type Transports = Map<string, { record: string; transport: Transport }>;

export function transportTo(address: StoreAddress, getSecrets: () => Promise<JsonObject>): Transport {
  return address.kind === 'server'
    ? serverTransport(address.url, async () => (await getSecrets()).token as string | undefined)
    : bucketTransport(address, async () => (await getSecrets()) as unknown as BucketKey);
}

/** `keys` may still be on their way: a server with no token does not wait for them. */
function savedTransport(record: StoreRecord, keys: Promise<Keys>): Transport {
  let secrets: JsonObject | undefined = record.sealed === undefined ? {} : undefined;
  return transportTo(record, async () => {
    secrets ??= openSecrets(await keys, record.sealed);
    if (!secrets)
      throw new RequestError('has keys saved under another passphrase: add it again with `pwm store add`');
    return secrets;
  });
}

export function connectSaved(
  record: StoreRecord,
  keys: Promise<Keys>,
  { paths, settings }: { paths: Paths; settings: Settings },
  insist: boolean,
  kept?: Transports,
): RemoteStore {
  const earlier = kept?.get(record.name);
  const transport =
    earlier?.record === JSON.stringify(record) ? earlier.transport : savedTransport(record, keys);
  kept?.set(record.name, { record: JSON.stringify(record), transport });
  const notes = new RemoteNotes(paths.state, record.name);
  return new RemoteStore(record.name, transport, {
    timeout: settings['remote-timeout'],
    patience: insist ? LONG_RUN_PATIENCE : 1,
    resting: !insist && notes.failedWithin(settings['remote-cooldown']),
    onDown: () => notes.noteDown(),
    onUp: () => notes.noteUp(),
  });
}

import type { JsonObject } from '../common/json';
import { RequestError } from '../net/failure';
import { bucketTransport, type BucketKey } from '../stores/bucket';
import { RemoteStore, type Transport } from '../stores/remote';
import { folderTransport } from '../stores/remote-folder';
import { serverTransport } from '../stores/server';
import type { Keys } from '../vault/crypto/keys';
import { RemoteNotes } from './ledger';
import type { Paths } from './paths';
import type { Settings } from './settings';
import { openSecrets, type StoreAddress, type StoreRecord } from './vault-file';

/** A long run should outlast one failed request. */
export const LONG_RUN_PATIENCE = 4;

/** Only the `usual` one skips a store that failed a moment ago. `unasked` is for catching up. */
export type Approach = 'usual' | 'insistent' | 'unasked';

/** Clients that outlive a command, by the store's name, each with the record that it was made for. */
export type Transports = Map<string, { record: string; transport: Transport }>;

export function transportTo(address: StoreAddress, getSecrets: () => Promise<JsonObject>): Transport {
  if (address.kind === 'folder') return folderTransport(address.path);
  return address.kind === 'server'
    ? serverTransport(address.url, getSecrets)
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
  approach: Approach,
  kept: Transports,
): RemoteStore {
  const earlier = kept.get(record.name);
  const transport =
    earlier?.record === JSON.stringify(record) ? earlier.transport : savedTransport(record, keys);
  kept.set(record.name, { record: JSON.stringify(record), transport });
  const notes = new RemoteNotes(paths.state, record.name);
  return new RemoteStore(record.name, transport, {
    timeout: settings['remote-timeout'],
    patience: approach === 'usual' ? 1 : LONG_RUN_PATIENCE,
    resting: approach === 'usual' && notes.failedWithin(settings['remote-cooldown']),
    // A file that a store refuses must not keep commands from reading the others.
    onDown: () => approach !== 'unasked' && notes.noteDown(true),
    onUp: () => notes.noteDown(false),
  });
}

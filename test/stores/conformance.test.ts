import { createHash, randomBytes } from 'node:crypto';
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { bucketTransport } from '../../src/stores/bucket';
import { FolderStore } from '../../src/stores/folder';
import { RemoteStore } from '../../src/stores/remote';
import { folderTransport, prepareFolder } from '../../src/stores/remote-folder';
import { serverTransport } from '../../src/stores/server';
import { scratch } from '../support/machine';
import { behindProxy, FAULTS, s3Error, startBucket, startServer } from '../support/servers';

const [ID, OTHER_ID] = ['a', 'b'].map((digit) => digit.repeat(64));
const file = (length) => Buffer.concat([Buffer.of(2), randomBytes(length)]);
const KEY = { accessKeyId: 'S3RVER', secretAccessKey: 'S3RVER' };

async function remote(start, transportFor) {
  const proxy = await behindProxy(await start());
  const store = new RemoteStore('remote', transportFor(proxy.url), { timeout: 20_000, patience: Infinity });
  return { store, proxy, breakIt: () => (proxy.fault = FAULTS.down) };
}

const STORES = {
  folder() {
    const folder = join(scratch(), 'data');
    return {
      store: new FolderStore('folder', folder),
      breakIt: () => mkdirSync(join(folder, ID), { recursive: true }),
    };
  },
  'remote folder'() {
    const folder = join(scratch(), 'pwm');
    prepareFolder(folder);
    return {
      store: new RemoteStore('remote', folderTransport(folder), { timeout: 20_000, patience: Infinity }),
      // As an unmounted disk leaves it.
      breakIt: () => (rmSync(folder, { recursive: true }), mkdirSync(folder)),
    };
  },
  server: () => remote(startServer, (url) => serverTransport(url, async () => undefined)),
  bucket: () =>
    remote(startBucket, (endpoint) =>
      bucketTransport({ bucket: 'vault', region: 'us-west-004', endpoint }, async () => KEY),
    ),
};

describe.each(Object.keys(STORES))('the %s store', (kind) => {
  test('returns the last bytes put, and nothing for another id', async () => {
    const { store } = await STORES[kind]();
    expect(await store.get(ID)).toEqual({ kind: 'absent' });
    for (const bytes of [file(3_000_000), file(10)]) {
      await store.put(ID, bytes);
      expect(bytes.equals((await store.get(ID)).bytes)).toBe(true);
    }
    expect(await store.get(OTHER_ID)).toEqual({ kind: 'absent' });
  });

  test('lists its ids, if it can list', async () => {
    const { store } = await STORES[kind]();
    await store.put(ID, file(1));
    const listed = [];
    for await (const id of store.list?.() ?? []) listed.push(id);
    expect(listed).toEqual(kind === 'server' ? [] : [ID]);
  });

  test('gives the MD5 of the files that it is asked about, if it can, and of no other', async () => {
    const { store } = await STORES[kind]();
    const bytes = file(9);
    for (const id of [ID, 'c'.repeat(64)]) await store.put(id, bytes);
    const digests = [...((await store.digestsOf?.([ID, OTHER_ID])) ?? [])];
    expect(digests).toEqual(
      kind.includes('folder') ? [] : [[ID, createHash('md5').update(bytes).digest('hex')]],
    );
  });

  test('refuses a malformed id', async () => {
    const { store } = await STORES[kind]();
    expect((await store.get('../x')).kind).toBe('failed');
    await expect(store.put('../x', file(1))).rejects.toThrow(/malformed/);
  });

  test('answers "failed", never "absent", when it is broken', async () => {
    const { store, breakIt } = await STORES[kind]();
    breakIt();
    const reply = await store.get(ID);
    expect([reply.kind, reply.cause.message.includes(ID)]).toEqual(['failed', false]);
    await expect(store.put(ID, file(1))).rejects.toThrow();
  });
});

test.each(['server', 'bucket'])(
  'the %s is tried three times when throttled, and once when it refuses',
  async (kind) => {
    const { store, proxy } = await STORES[kind]();
    proxy.fault = (request, response, pass) =>
      proxy.requests.length < 3 ? s3Error(503, 'SlowDown')(request, response) : pass();
    expect([(await store.get(ID)).kind, proxy.requests.length]).toEqual(['absent', 3]);
    proxy.fault = s3Error(403, 'AccessDenied');
    expect([(await store.get(ID)).kind, proxy.requests.length]).toEqual(['failed', 4]);
  },
);

test('a bucket that does not exist is a failure', async () => {
  const { store, proxy } = await STORES.bucket();
  proxy.fault = s3Error(404, 'NoSuchBucket');
  expect((await store.get(ID)).cause.message).toBe('answered HTTP 404 (NoSuchBucket)');
});

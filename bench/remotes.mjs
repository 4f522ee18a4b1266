// Remotes that take 20 ms for each request.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { cleanUps, nameOf, newVault, race, report, show } from './harness.mjs';

/** Serves as both a companion server and a bucket, from memory. */
export async function startRemote(delay) {
  const remote = { files: new Map(), isHanging: false };
  const server = createServer(async (request, response) => {
    const [path] = request.url.split('?');
    const body = await buffer(request);
    if (remote.isHanging) return;
    if (delay > 0) await sleep(delay);
    if (request.method === 'PUT') remote.files.set(path, body);
    if (remote.files.has(path)) response.end(request.method === 'PUT' ? '' : remote.files.get(path));
    else
      response.writeHead(404).end(path.startsWith('/storage') ? '' : '<Error><Code>NoSuchKey</Code></Error>');
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  cleanUps.push(() => server.close().closeAllConnections());
  return Object.assign(remote, { url: `http://127.0.0.1:${server.address().port}` });
}

export async function run() {
  const remote = await startRemote(20);
  const server = ['--server', remote.url];
  const [sender, receiver] = [await newVault(server), await newVault(server)];
  await sender.fill(1000, '--offline');
  for (const [direction, vault] of [
    ['up', sender],
    ['down', receiver],
  ]) {
    const milliseconds = await vault.unlocked(['sync']);
    report(
      `first \`sync\` of 1,000 entries ${direction}, 20 ms a request`,
      show(milliseconds),
      'at most 4 s',
      milliseconds <= 4000,
    );
  }

  const key = { PWM_S3_ACCESS_KEY_ID: 'bench', PWM_S3_SECRET_ACCESS_KEY: 'bench' };
  const both = await newVault(
    [...server, '--bucket', 'bench', '--region', 'local', '--endpoint', remote.url],
    key,
  );
  const get = ['get', nameOf(7)];
  const times = await race(15, {
    lockedOffline: () => both.locked([...get, '--offline']),
    lockedServer: () => sender.locked(get),
    lockedBoth: () => both.locked(get),
    unlockedOffline: () => both.unlocked([...get, '--offline']),
    unlockedServer: () => sender.unlocked(get),
    unlockedBoth: () => both.unlocked(get),
  });
  for (const state of ['locked', 'unlocked']) {
    report(
      `\`get\`, ${state}: offline; with a server; with a server and a bucket`,
      ['Offline', 'Server', 'Both'].map((stores) => show(times[state + stores])).join('; '),
    );
  }
  remote.isHanging = true;
  const [first, second] = [await both.unlocked(get), await both.unlocked(get)];
  report(
    '`get`, unlocked, both remotes hanging: first call; next',
    `${show(first)}; ${show(second)}`,
    'the timeout once',
    second < 1000,
  );
}

import { once } from 'node:events';
import { chmodSync, rmSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { keysToText, type Keys } from '../vault/crypto/keys';
import { formatMessage, MAX_MESSAGE_BYTES, parseRequest } from './protocol';

const CHECK_EVERY_MS = 1000;

/** Hands the keys to whoever can open the socket. Resolves once locked; the process must then exit. */
export async function holdKeys(
  keys: Keys,
  path: string,
  idleTimeout: number,
  onReady: () => void,
): Promise<void> {
  const server = createServer().listen(path);
  await once(server, 'listening');
  chmodSync(path, 0o600);
  const identity = (): string => {
    const { ino, ctimeMs } = statSync(path, { throwIfNoEntry: false }) ?? {};
    return JSON.stringify([ino, ctimeMs]);
  };
  const ours = identity();
  // By the wall clock, because timers stand still while the machine sleeps.
  let lastUsed = Date.now();
  const isOver = (): boolean => Math.abs(Date.now() - lastUsed) >= idleTimeout || identity() !== ours;

  await new Promise<void>((lock) => {
    setInterval(
      () => {
        if (isOver()) lock();
      },
      Math.min(idleTimeout, CHECK_EVERY_MS),
    );
    for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, lock);
    // By default this signal opens Node's debugger on a port that every local user can reach.
    process.on('SIGUSR1', () => undefined);

    server.on('connection', (socket) => {
      let received = '';
      socket.on('error', () => undefined).setTimeout(5000, () => socket.destroy());
      socket.on('data', (chunk) => {
        received += chunk.toString();
        if (!received.includes('\n') && received.length <= MAX_MESSAGE_BYTES) return;
        socket.removeAllListeners('data');
        const ask = parseRequest(received);
        if (ask === 'lock') socket.end(formatMessage({ locked: true }), lock);
        else if (isOver()) lock();
        else socket.end(formatMessage(ask ? keysToText(keys) : { error: 'unknown request' }));
        if (ask === 'keys' && !isOver()) lastUsed = Date.now();
      });
    });
    onReady();
  });
  keys.key.fill(0);
  if (identity() === ours) rmSync(path, { force: true });
}

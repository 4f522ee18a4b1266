// Connections stay open, so that the agent pays for a handshake once and not in every command.
import type { Agent } from 'node:http';

// An idle connection is dropped before a router or the other end is likely to forget it.
const KEEP_OPEN = { keepAlive: true, keepAliveMsecs: 15_000, timeout: 120_000, maxFreeSockets: 32 };

const pools = new Map<string, Promise<Agent>>();

export function clientFor(url: URL): Promise<typeof import('node:http') | typeof import('node:https')> {
  // Not fetch(), which takes longer to load than a request on a good line takes to run.
  return url.protocol === 'https:' ? import('node:https') : import('node:http');
}

export function connectionsTo(url: URL): Promise<Agent> {
  const pool = pools.get(url.protocol) ?? clientFor(url).then(({ Agent }) => new Agent(KEEP_OPEN));
  pools.set(url.protocol, pool);
  return pool;
}

// The way to another machine: direct or through a proxy, on connections that stay open for the agent's next command.
import type { Agent } from 'node:http';
import type { Socket } from 'node:net';
import { isLoopback } from './address';
import type { Deadline } from './deadline';
import { RequestError } from './failure';

const OPTIONS = {
  keepAlive: true,
  keepAliveMsecs: 15_000,
  // An idle connection is dropped before a router or the other end is likely to forget it.
  timeout: 120_000,
  maxFreeSockets: 64,
  // Node gives up on each address of a host after 250 ms, which a far or busy line needs for one round trip.
  autoSelectFamilyAttemptTimeout: 1000,
};

/** In NO_PROXY, as in Chromium, this sends loopback through the proxy too. */
const PROXY_LOOPBACK = '<-loopback>';

const pools = new Map<string, Promise<Agent>>();

export function clientFor(url: URL): Promise<typeof import('node:http') | typeof import('node:https')> {
  // Not fetch(), which takes longer to load than a request on a good line takes to run.
  return url.protocol === 'https:' ? import('node:https') : import('node:http');
}

const variable = (name: string): string => process.env[name.toLowerCase()] || process.env[name] || '';

async function proxyFor(url: URL): Promise<URL | undefined> {
  const name = url.protocol === 'https:' ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  const named = variable(name);
  if (!named || (isLoopback(url.hostname) && !variable('NO_PROXY').includes(PROXY_LOOPBACK)))
    return undefined;
  // As with curl, a domain in NO_PROXY covers the hosts under it.
  const { getProxyForUrl } = await import('proxy-from-env');
  const labels = url.host.split('.');
  const hosts = /[a-z]$/.test(url.hostname)
    ? labels.map((_, from) => labels.slice(from).join('.'))
    : [url.host];
  if (hosts.some((host) => getProxyForUrl(`${url.protocol}//${host}`) === '')) return undefined;
  const address = named.includes('://') ? named : `http://${named}`;
  if (/^https?:/i.test(address) && URL.canParse(address)) return new URL(address);
  // Not quoted, as it may hold a password.
  throw new RequestError(`cannot be reached: ${name} is not an http or https address`);
}

async function newPool(url: URL): Promise<Agent> {
  const proxy = await proxyFor(url);
  if (!proxy) return new (await clientFor(url)).Agent(OPTIONS);
  if (url.protocol === 'http:') return new (await import('http-proxy-agent')).HttpProxyAgent(proxy, OPTIONS);
  const { checkServerIdentity } = await import('node:tls');
  const pool = new (await import('https-proxy-agent')).HttpsProxyAgent(proxy, OPTIONS);
  // For a host given by its address, the library would check the certificate against "localhost".
  const host = url.hostname.replace(/^\[|\]$/g, '');
  pool.options.checkServerIdentity = (_, certificate) => checkServerIdentity(host, certificate);
  pool.options.timeout = OPTIONS.timeout;
  return pool;
}

export function connectionsTo(url: URL): Promise<Agent> {
  const pool = pools.get(url.origin) ?? newPool(url);
  pools.set(url.origin, pool);
  return pool;
}

async function idleConnections(): Promise<Socket[]> {
  const ready = (await Promise.allSettled(pools.values())).filter((pool) => pool.status === 'fulfilled');
  return ready.flatMap(({ value }) => Object.values(value.freeSockets).flatMap((sockets) => sockets ?? []));
}

/** Connections die together, as when a server or router restarts, and each looks open until it is used. */
export async function dropIdleConnections(): Promise<void> {
  for (const socket of await idleConnections()) socket.destroy();
}

/**
 * For a request that may be made twice. After a change of network a kept connection is silent, so if it has not
 * begun to answer in time, the request also goes out on a new one.
 */
export async function withSecondChance<T>(
  after: number,
  deadline: Deadline,
  request: (deadline: Deadline) => Promise<T>,
): Promise<T> {
  if ((await idleConnections()).length === 0) return request(deadline);
  const silent = new AbortController();
  deadline.signal.addEventListener('abort', () => silent.abort());
  let [timer, hasSecond]: [NodeJS.Timeout | undefined, boolean] = [undefined, false];
  const second = new Promise((resolve) => (timer = setTimeout(resolve, after)))
    .then(dropIdleConnections)
    .then(() => ((hasSecond = true), request(deadline)));
  const onBytes = (length: number): void => {
    clearTimeout(timer);
    deadline.onBytes(length);
  };
  return Promise.race([second, request({ signal: silent.signal, onBytes })]).finally(() => {
    clearTimeout(timer);
    if (hasSecond) silent.abort();
  });
}

// One line of JSON each way, then the connection closes.
import { lstatSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { sha256Hex } from '../common/hash';
import { parseObject } from '../common/json';
import type { Paths } from '../home/paths';

export const PROTOCOL_VERSION = 1;
export const MAX_MESSAGE_BYTES = 4096;

/** `peek` is `keys` without counting as use. Every version obeys `lock`, so that any agent can be replaced. */
export type Ask = 'keys' | 'peek' | 'lock';

export function formatMessage(members: object): string {
  return `${JSON.stringify({ v: PROTOCOL_VERSION, ...members })}\n`;
}

/** Undefined for anything but a request that this version may act on. */
export function parseRequest(line: string): Ask | undefined {
  const { v, ask } = parseObject(line) ?? {};
  if (ask === 'lock') return ask;
  return v === PROTOCOL_VERSION && (ask === 'keys' || ask === 'peek') ? ask : undefined;
}

// macOS allows 104 bytes, Linux 108.
const MAX_SOCKET_PATH_BYTES = 100;

export function socketPath({ state }: Paths): string {
  const usual = join(state, 'agent', 'socket');
  if (process.platform !== 'win32' && Buffer.byteLength(usual) <= MAX_SOCKET_PATH_BYTES) return usual;
  return join('/tmp', `pwm-${process.getuid?.() ?? ''}`, sha256Hex(state).slice(0, 24));
}

/** The folder is the socket's only guard, and under /tmp another user could have made it first. */
export function isInPrivateFolder(socket: string): boolean {
  const folder = lstatSync(dirname(socket), { throwIfNoEntry: false });
  return folder?.isDirectory() === true && folder.uid === process.getuid?.() && (folder.mode & 0o077) === 0;
}

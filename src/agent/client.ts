import { existsSync } from 'node:fs';
import { parseObject, type JsonObject } from '../common/json';
import type { Paths } from '../home/paths';
import { warn } from '../terminal/output';
import { keysFromText, type Keys } from '../vault/crypto/keys';
import {
  formatMessage,
  isInPrivateFolder,
  MAX_MESSAGE_BYTES,
  PROTOCOL_VERSION,
  socketPath,
  type Ask,
} from './protocol';

const ANSWER_WITHIN_MS = 3000;

/** `none` if no agent is running, `mute` if something is there but gave no usable answer. */
export async function askAgent(paths: Paths, ask: Ask): Promise<JsonObject | 'none' | 'mute'> {
  const path = socketPath(paths);
  if (!existsSync(path) || !isInPrivateFolder(path)) return 'none';
  return new Promise((resolve) => {
    const buffer = Buffer.alloc(MAX_MESSAGE_BYTES);
    let received = '';
    const callback = (length: number): boolean => {
      received += buffer.toString('utf8', 0, length);
      if (received.includes('\n') || received.length > MAX_MESSAGE_BYTES)
        resolve(parseObject(received) ?? 'mute');
      return received.length <= MAX_MESSAGE_BYTES;
    };
    // Read without a stream, and left for the agent to close: either would cost milliseconds.
    const socket = process.getBuiltinModule('node:net').connect({ path, onread: { buffer, callback } });
    socket.setTimeout(ANSWER_WITHIN_MS, () => resolve('mute'));
    socket.on('error', () => resolve('none')).on('end', () => resolve('mute'));
    socket.write(formatMessage({ ask }));
  });
}

export async function keysFromAgent(paths: Paths, ask: 'keys' | 'peek' = 'keys'): Promise<Keys | undefined> {
  const answer = await askAgent(paths, ask);
  if (answer === 'none') return undefined;
  const keys = answer !== 'mute' && answer.v === PROTOCOL_VERSION ? keysFromText(answer) : undefined;
  if (!keys && ask === 'keys') {
    const fault = answer === 'mute' ? 'does not answer' : 'is from another version of pwm';
    warn(`the agent ${fault}`, '`pwm unlock` replaces it.');
  }
  return keys;
}

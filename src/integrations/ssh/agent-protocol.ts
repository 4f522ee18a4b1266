// The two requests of draft-miller-ssh-agent that use a key and change nothing. All others are refused.
// The socket may be forwarded to another host, so this is given the enabled keys, and not the vault.
import type { Framing } from '../framing';
import type { NamedKey } from './entries';
import { Reader, strings, uint32 } from './wire';

/** The limit is OpenSSH's. */
export const SSH_FRAMING: Framing = { order: 'BE', limit: 256 * 1024 };
const Type = { failure: 5, list: 11, listed: 12, sign: 13, signed: 14, extension: 27 } as const;
const SESSION_BIND = Buffer.concat([Buffer.of(Type.extension), strings('session-bind@openssh.com')]);

/** For one connection. `onUse` is called for each signature, unless ssh has said that it forwards the connection. */
export function sshResponder(
  keys: () => Promise<NamedKey[]>,
  onUse: () => void,
): (request: Buffer) => Promise<Buffer> {
  let isForwarded = false;
  async function answer(request: Buffer): Promise<Buffer | undefined> {
    if (request[0] === Type.list) {
      const listed = (await keys()).map(({ publicBlob, name }) => strings(publicBlob, name));
      return Buffer.concat([Buffer.of(Type.listed), uint32(listed.length), ...listed]);
    }
    isForwarded ||= request.subarray(0, SESSION_BIND.length).equals(SESSION_BIND) && request.at(-1) !== 0;
    if (request[0] !== Type.sign) return undefined;
    const body = new Reader(request.subarray(1));
    const [wanted, data, flags] = [body.string(), body.string(), body.uint32()];
    const key = (await keys()).find(({ publicBlob }) => publicBlob.equals(wanted));
    if (key && !isForwarded) onUse();
    return key && Buffer.concat([Buffer.of(Type.signed), strings(key.sign(data, flags))]);
  }
  return async (request) => (await answer(request).catch(() => undefined)) ?? Buffer.of(Type.failure);
}

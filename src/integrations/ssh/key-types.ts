// Ed25519, RSA and ECDSA keys between SSH's encoding and Node's, by way of JSON Web Keys.
import { createPrivateKey, sign, type JsonWebKey, type KeyObject } from 'node:crypto';
import { refusal, type PwmError } from '../../common/errors';
import { mpint, strings, withoutLeadingZeros, type Reader } from './wire';

export interface SshKey {
  /** As in `authorized_keys`: `ssh-ed25519`. */
  type: string;
  publicBlob: Buffer;
  /** The type and the numbers, as a key file has them. */
  privateBlob: Buffer;
  /** `flags` are those of a request to the agent. */
  sign: (data: Buffer, flags: number) => Buffer;
}

const CURVES = [
  { crv: 'P-256', id: 'nistp256', bytes: 32, hash: 'sha256' },
  { crv: 'P-384', id: 'nistp384', bytes: 48, hash: 'sha384' },
  { crv: 'P-521', id: 'nistp521', bytes: 66, hash: 'sha512' },
];
/** OpenSSH's own limits. */
const RSA_BITS = { least: 1024, most: 16_384 };
const RSA_HASHES = [
  { flag: 2, name: 'rsa-sha2-256', hash: 'sha256' },
  { flag: 4, name: 'rsa-sha2-512', hash: 'sha512' },
];

const fromJwk = (text = ''): Buffer => Buffer.from(text, 'base64url');
const toJwk = (bytes: Buffer): string => bytes.toString('base64url');

function unsupported(): PwmError {
  const kinds = `Ed25519, ECDSA, or RSA of ${RSA_BITS.least} to ${RSA_BITS.most} bits`;
  return refusal(`the key is not ${kinds}`, 'Make a new one with `pwm ssh generate`.');
}

function ed25519(key: KeyObject): SshKey {
  const [type, { x, d }] = ['ssh-ed25519', key.export({ format: 'jwk' })];
  return {
    type,
    publicBlob: strings(type, fromJwk(x)),
    privateBlob: strings(type, fromJwk(x), Buffer.concat([fromJwk(d), fromJwk(x)])),
    sign: (data) => strings(type, sign(null, data, key)),
  };
}

function rsa(key: KeyObject): SshKey {
  const bits = key.asymmetricKeyDetails?.modulusLength ?? 0;
  if (bits < RSA_BITS.least || bits > RSA_BITS.most) throw unsupported();
  const [type, { n, e, d, qi, p, q }] = ['ssh-rsa', key.export({ format: 'jwk' })];
  const blob = (...numbers: (string | undefined)[]): Buffer =>
    strings(type, ...numbers.map((number) => mpint(fromJwk(number))));
  return {
    type,
    publicBlob: blob(e, n),
    privateBlob: blob(n, e, d, qi, p, q),
    sign(data, flags) {
      const { name = type, hash = 'sha1' } = RSA_HASHES.find(({ flag }) => flags & flag) ?? {};
      return strings(name, sign(hash, data, key));
    },
  };
}

function ecdsa(key: KeyObject): SshKey {
  const { crv, x, y, d } = key.export({ format: 'jwk' });
  const curve = CURVES.find((known) => known.crv === crv);
  if (!curve) throw unsupported();
  const type = `ecdsa-sha2-${curve.id}`;
  const publicBlob = strings(type, curve.id, Buffer.concat([Buffer.of(4), fromJwk(x), fromJwk(y)]));
  return {
    type,
    publicBlob,
    privateBlob: Buffer.concat([publicBlob, strings(mpint(fromJwk(d)))]),
    sign(data) {
      const pair = sign(curve.hash, data, { key, dsaEncoding: 'ieee-p1363' });
      return strings(type, strings(mpint(pair.subarray(0, curve.bytes)), mpint(pair.subarray(curve.bytes))));
    },
  };
}

export function sshKeyOf(key: KeyObject): SshKey {
  if (key.asymmetricKeyType === 'ed25519') return ed25519(key);
  if (key.asymmetricKeyType === 'rsa') return rsa(key);
  if (key.asymmetricKeyType === 'ec') return ecdsa(key);
  throw unsupported();
}

export function ed25519FromSeed(seed: Buffer): KeyObject {
  // Node asks for the public half, but derives its own.
  return createPrivateKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', d: toJwk(seed), x: '' } });
}

function readRsa(reader: Reader): JsonWebKey {
  const next = (): string => toJwk(withoutLeadingZeros(reader.string()));
  const [n, e, d, qi, p, q] = [next(), next(), next(), next(), next(), next()];
  const big = (number: string): bigint => BigInt(`0x0${fromJwk(number).toString('hex')}`);
  // SSH leaves out these two, which speed up signing.
  const [dp, dq] = [p, q].map((prime) => {
    const hex = (big(d) % (big(prime) - 1n)).toString(16);
    return toJwk(Buffer.from(hex.length % 2 ? `0${hex}` : hex, 'hex'));
  });
  return { kty: 'RSA', n, e, d, qi, p, q, dp, dq };
}

/** The reverse of `privateBlob`. */
export function readPrivateBlob(reader: Reader): KeyObject {
  const type = reader.text();
  if (type === 'ssh-rsa') return createPrivateKey({ format: 'jwk', key: readRsa(reader) });
  const curve = CURVES.find(({ id }) => type === `ecdsa-sha2-${id}`);
  if (!curve && type !== 'ssh-ed25519') throw unsupported();
  const [, second] = [reader.string(), reader.string()];
  if (!curve) return ed25519FromSeed(second.subarray(0, 32));
  const { crv, bytes } = curve;
  const scalar = Buffer.concat([Buffer.alloc(bytes), reader.string()]).subarray(-bytes);
  const [x, y, d] = [second.subarray(1, 1 + bytes), second.subarray(1 + bytes), scalar].map(toJwk);
  return createPrivateKey({ format: 'jwk', key: { kty: 'EC', crv, x, y, d } });
}

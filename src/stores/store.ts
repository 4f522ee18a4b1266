import { RequestError } from '../net/failure';

declare const sealed: unique symbol;

/** Encrypted and authenticated bytes. Only vault/crypto/envelope.ts makes one, and a store accepts nothing else. */
export type Sealed = Uint8Array & { readonly [sealed]: true };

export type Reply =
  { kind: 'found'; bytes: Uint8Array } | { kind: 'absent' } | { kind: 'failed'; cause: RequestError };

/** The half of a store that recovery is given. */
export interface ReadableStore {
  readonly name: string;
  get(id: string): Promise<Reply>;
  /** Every id in the store, other people's included. Throws if the key may not list. */
  list?(): AsyncIterable<string>;
}

export interface Store extends ReadableStore {
  put(id: string, file: Sealed): Promise<void>;
  /** As `put`, but fails if the file exists. */
  create?(id: string, file: Sealed): Promise<void>;
}

export interface LocalStore extends Store {
  list(): AsyncIterable<string>;
  /** Keeps other processes from changing one file meanwhile. */
  withLock<T>(id: string, work: () => Promise<T>): Promise<T>;
  /** Keeps an unreadable copy that is about to be replaced: it may have been the newer one. */
  setAside(id: string, bytes: Uint8Array): Promise<void>;
  /** Removes what was set aside for this id, and what crashed writes left behind. */
  dropLeftovers(id?: string): void;
}

/** The `-2` ends the index's id in release 1.x of the web app. */
export function isId(text: string): boolean {
  return /^[0-9a-f]{64}(-2)?$/.test(text);
}

export function checkedId(id: string): string {
  if (!isId(id)) throw new RequestError('was asked for a malformed id');
  return id;
}

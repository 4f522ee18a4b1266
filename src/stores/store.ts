import { RequestError } from '../net/failure';
import type { Versions } from './versions';

declare const sealed: unique symbol;

/** Encrypted and authenticated bytes. Only vault/crypto/envelope.ts makes one, and a store accepts nothing else. */
export type Sealed = Uint8Array & { readonly [sealed]: true };

export type Reply =
  { kind: 'found'; bytes: Uint8Array } | { kind: 'absent' } | { kind: 'failed'; cause: RequestError };

/** What Syncthing, Dropbox and their like leave beside a file that two machines changed. */
export interface ConflictCopy {
  bytes: Uint8Array;
  discard: () => Promise<void>;
}

/** The half of a store that recovery is given. */
export interface ReadableStore {
  readonly name: string;
  get(id: string): Promise<Reply>;
  /** Every id in the store, other people's included. Throws if the key may not list. */
  list?(): AsyncIterable<string>;
  readonly versions?: Versions;
  conflictCopies?(id: string): Promise<ConflictCopy[]>;
  /** Whether what answers is a store at all, as far as that shows without any file of a vault. */
  identifies?(): Promise<boolean>;
}

export interface PutOptions {
  /** Fail if the file exists. Only for a store that has answered `mayBeAbsent`. */
  onlyIfAbsent?: boolean;
  /** It does no harm if an earlier write to this id lands later. */
  inAnyOrder?: boolean;
}

export interface Store extends ReadableStore {
  put(id: string, file: Sealed, options?: PutOptions): Promise<void>;
  /** For as many of these files as it cheaply can, a text that changes with the file: usually its MD5. */
  digestsOf?(ids: string[]): Promise<Map<string, string>>;
  /** The files written since `mark` was given out, by the store's own clock. */
  touchedSince?(mark: number): Promise<{ ids: string[]; mark: number } | undefined>;
}

export interface LocalStore extends Store {
  list(): AsyncIterable<string>;
  /** Equal only while the file is unchanged. Undefined if that cannot be told. */
  signatureOf?(id: string): string | undefined;
  /** The ids that have conflict copies. */
  idsInConflict?(): { has(id: string): boolean };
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

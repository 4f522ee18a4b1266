declare const sealed: unique symbol;

/** Encrypted and authenticated bytes. Only vault/envelope.ts makes one, and a store accepts nothing else. */
export type Sealed = Uint8Array & { readonly [sealed]: true };

interface StoreErrorTraits {
  /** Worth another try, after this many milliseconds. */
  retryAfter?: number;
  /** A plain "access denied", which Amazon S3 also says of a missing file to a key that cannot list. */
  mayBeAbsent?: boolean;
  timedOut?: boolean;
}

/** Its message completes "the server ...". */
export class StoreError extends Error {
  constructor(
    message: string,
    readonly traits: StoreErrorTraits = {},
  ) {
    super(message);
  }
}

export type Reply =
  { kind: 'found'; bytes: Uint8Array } | { kind: 'absent' } | { kind: 'failed'; cause: StoreError };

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
  if (!isId(id)) throw new StoreError('was asked for a malformed id');
  return id;
}

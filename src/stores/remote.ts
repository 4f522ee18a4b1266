// Makes a store of any transport, adding what every remote needs: deadlines, retries, and a rest after failure.
import { sleep } from '../common/concurrency';
import { withDeadline, type Deadline } from '../net/deadline';
import { asRequestError, RequestError } from '../net/failure';
import { checkedId, isId, type Reply, type Sealed, type Store } from './store';

export interface Transport {
  /** Whatever must happen first without counting against the deadline. `writing` is the id about to be put. */
  ready(writing?: string): Promise<void>;
  /** Undefined only if the file is known to be absent. */
  get(id: string, deadline: Deadline): Promise<Uint8Array | undefined>;
  put(id: string, file: Sealed, deadline: Deadline, onlyIfAbsent: boolean): Promise<void>;
  listPage?(cursor: string | undefined, deadline: Deadline): Promise<{ names: string[]; next?: string }>;
}

export interface RemotePolicy {
  timeout: number;
  /** After this many failures in a row, the rest of the command does without the store. */
  patience: number;
  /** It failed for an earlier command, a moment ago. */
  resting?: boolean;
  onDown?: () => void;
  onUp?: () => void;
}

const ATTEMPTS = 3;

export const WEB_PAGE_ANSWER = 'answered with a web page in place of data';

/** A login or error page must not pass for a damaged file, which would be overwritten. */
export function refuseWebPage(body: Uint8Array): void {
  if (/^\s*</.test(Buffer.from(body.subarray(0, 1024)).toString())) {
    throw new RequestError(WEB_PAGE_ANSWER);
  }
}

export class RemoteStore implements Store {
  readonly list?: () => AsyncIterable<string>;
  private readonly prefetched = new Map<string, Promise<Reply>>();
  private failures = 0;
  private hasAnswered = false;
  private down: RequestError | undefined;

  constructor(
    readonly name: string,
    private readonly transport: Transport,
    private readonly policy: RemotePolicy,
  ) {
    if (policy.resting) this.down = new RequestError('was skipped, as it failed a moment ago');
    if (transport.listPage) this.list = () => this.listPages();
  }

  /** Starts a `get` now, while the key is still being derived. */
  prefetch(id: string): void {
    this.prefetched.set(id, this.get(id));
  }

  async get(id: string): Promise<Reply> {
    const early = this.prefetched.get(id);
    this.prefetched.delete(id);
    if (early) return early;
    try {
      const bytes = await this.attempt((deadline) => this.transport.get(checkedId(id), deadline));
      return bytes ? { kind: 'found', bytes } : { kind: 'absent' };
    } catch (error) {
      return { kind: 'failed', cause: asRequestError(error) };
    }
  }

  put(id: string, file: Sealed): Promise<void> {
    return this.attempt(
      (deadline) => this.transport.put(checkedId(id), file, deadline, false),
      id,
      file.length,
    );
  }

  create(id: string, file: Sealed): Promise<void> {
    return this.attempt(
      (deadline) => this.transport.put(checkedId(id), file, deadline, true),
      id,
      file.length,
    );
  }

  private async *listPages(): AsyncIterable<string> {
    await this.transport.ready();
    let cursor: string | undefined;
    do {
      // Most keys may not list, so a failure here says nothing about the store's health.
      const page = await withDeadline(this.policy.timeout, 0, async (deadline) =>
        this.transport.listPage?.(cursor, deadline),
      );
      yield* page?.names.filter(isId) ?? [];
      cursor = page?.next;
    } while (cursor);
  }

  private async attempt<T>(
    request: (deadline: Deadline) => Promise<T>,
    writing?: string,
    bytes = 0,
  ): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      if (this.down) throw this.down;
      try {
        await this.transport.ready(writing);
        const result = await withDeadline(this.policy.timeout, bytes, request);
        if (!this.hasAnswered) this.policy.onUp?.();
        [this.failures, this.hasAnswered] = [0, true];
        return result;
      } catch (error) {
        const failure = asRequestError(error);
        const { retryAfter = Infinity } = failure.traits;
        if (attempt === ATTEMPTS || retryAfter > this.policy.timeout) throw this.noteFailure(failure);
        await sleep(Math.max(retryAfter, 50 * attempt * attempt));
      }
    }
  }

  private noteFailure(failure: RequestError): RequestError {
    if (failure.traits.mayBeAbsent || this.down) return failure;
    // A store that has never answered costs its timeout only once.
    if (++this.failures >= this.policy.patience || (failure.traits.timedOut && !this.hasAnswered)) {
      this.down = failure;
      this.policy.onDown?.();
    }
    return failure;
  }
}

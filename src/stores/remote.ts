// Makes a store of any transport, adding what every remote needs: deadlines, retries, and a rest after failure.
import { sleep } from '../common/concurrency';
import { dropIdleConnections, withSecondChance } from '../net/connections';
import { withDeadline, type Deadline } from '../net/deadline';
import { asRequestError, RequestError } from '../net/failure';
import {
  checkedId,
  isId,
  type ConflictCopy,
  type PutOptions,
  type Reply,
  type Sealed,
  type Store,
} from './store';
import { versionsOver, type Versions, type VersionTransport } from './versions';

export interface Page {
  /** In the order of their names. */
  files: { name: string; digest?: string }[];
  next?: string;
}

/** One request, under the store's deadline and retries. */
export type Ask = <T>(request: (deadline: Deadline) => Promise<T>) => Promise<T>;

export interface Transport {
  /** Whatever must happen first without counting against the deadline. `writing` is the id about to be put. */
  ready(writing?: string): Promise<void>;
  /** Undefined only if the store says that the file is absent. */
  get(id: string, deadline: Deadline): Promise<Uint8Array | undefined>;
  put(id: string, file: Sealed, deadline: Deadline, onlyIfAbsent: boolean): Promise<void>;
  listPage?(cursor: string | undefined, deadline: Deadline): Promise<Page>;
  /** Yields ids with their digests, as long as that is cheaper than fetching the files. */
  digests?(ids: string[], ask: Ask): AsyncIterable<[string, string]>;
  identifies?(deadline: Deadline): Promise<boolean>;
  /** What only a folder can tell. */
  folder?: { scan: () => (id: string) => ConflictCopy[] } & Required<Pick<Store, 'touchedSince'>>;
  versions?: VersionTransport;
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
const RETRY_STEP_MS = 50;
export const TIMEOUT_SETTING = 'remote-timeout';

export const WEB_PAGE_ANSWER = 'answered with a web page in place of data';

/** A login or error page must not pass for a damaged file, which would be overwritten. */
export function refuseWebPage(body: Uint8Array): void {
  if (/^\s*</.test(Buffer.from(body.subarray(0, 1024)).toString())) {
    throw new RequestError(WEB_PAGE_ANSWER);
  }
}

export class RemoteStore implements Store {
  readonly list?: Store['list'];
  readonly conflictCopies?: Store['conflictCopies'];
  readonly touchedSince?: Store['touchedSince'];
  readonly versions?: Versions;
  private readonly prefetched = new Map<string, Promise<Reply>>();
  private failures = 0;
  private answers = 0;
  private underWay = 0;
  private mostUnderWay = 0;
  private down: RequestError | undefined;

  constructor(
    readonly name: string,
    private readonly transport: Transport,
    private readonly policy: RemotePolicy,
  ) {
    if (policy.resting) this.down = new RequestError('was skipped, as it failed a moment ago');
    if (transport.listPage) this.list = () => this.listPages();
    if (transport.versions)
      this.versions = versionsOver(transport.versions, (ask, bytes) => this.attempt(ask, undefined, bytes));
    const { folder } = transport;
    if (!folder) return;
    let scanned: ReturnType<typeof folder.scan> | undefined;
    this.conflictCopies = (id) => Promise.resolve().then(() => (scanned ??= folder.scan())(id));
    this.touchedSince = folder.touchedSince;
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
      const read = (deadline: Deadline): Promise<Uint8Array | undefined> =>
        this.transport.get(checkedId(id), deadline);
      const bytes = await this.attempt((deadline) =>
        this.answers > 0 ? read(deadline) : withSecondChance(this.policy.timeout / 2, deadline, read),
      );
      return bytes ? { kind: 'found', bytes } : { kind: 'absent' };
    } catch (error) {
      return { kind: 'failed', cause: asRequestError(error) };
    }
  }

  put(id: string, file: Sealed, { onlyIfAbsent = false, inAnyOrder }: PutOptions = {}): Promise<void> {
    const request = (deadline: Deadline): Promise<void> =>
      this.transport.put(checkedId(id), file, deadline, onlyIfAbsent);
    return this.attempt(request, inAnyOrder ? undefined : id, file.length);
  }

  identifies(): Promise<boolean> {
    return this.attempt(async (deadline) => (await this.transport.identifies?.(deadline)) ?? true);
  }

  /** For what a store need not support, so that a failure says nothing about its health. */
  private readonly tryAsking: Ask = async (request) => {
    if (this.down) throw this.down;
    await this.transport.ready();
    return this.inTime(request, 0);
  };

  async digestsOf(ids: string[]): Promise<Map<string, string>> {
    const digests = new Map<string, string>();
    try {
      for await (const [id, digest] of this.transport.digests?.(ids, this.tryAsking) ?? [])
        digests.set(id, digest);
    } catch {
      // The other files are fetched.
    }
    return digests;
  }

  private async *listPages(): AsyncIterable<string> {
    let cursor: string | undefined;
    do {
      const page = await this.tryAsking(async (deadline) => this.transport.listPage?.(cursor, deadline));
      yield* page?.files.map(({ name }) => name).filter(isId) ?? [];
      cursor = page?.next;
    } while (cursor);
  }

  private async attempt<T>(
    request: (deadline: Deadline) => Promise<T>,
    writing?: string,
    bytes = 0,
  ): Promise<T> {
    for (let [attempt, answersBefore] = [1, this.answers]; ; attempt++) {
      if (this.down) throw this.down;
      try {
        await this.transport.ready(writing);
        const result = await this.inTime(request, bytes);
        if (this.answers++ === 0) this.policy.onUp?.();
        this.failures = 0;
        return result;
      } catch (error) {
        const failure = asRequestError(error);
        const { retryAfter = Infinity, isBusy, wasCut, timedOut } = failure.traits;
        if (wasCut || timedOut) await dropIdleConnections();
        // Turned away by a busy store that goes on to serve others, it is only waiting for its turn.
        while (isBusy && this.underWay > 0 && this.answers === answersBefore) await sleep(RETRY_STEP_MS);
        if (isBusy && this.answers > answersBefore) [attempt, answersBefore] = [1, this.answers];
        if (attempt === ATTEMPTS || retryAfter > this.policy.timeout) throw this.noteFailure(failure);
        await sleep(Math.max(retryAfter, RETRY_STEP_MS * attempt * attempt));
      }
    }
  }

  private inTime<T>(request: (deadline: Deadline) => Promise<T>, bytes: number): Promise<T> {
    // The most, not the present number: the last of a crowd has waited for all of it.
    this.mostUnderWay = Math.max(this.mostUnderWay, ++this.underWay);
    const options = { setting: TIMEOUT_SETTING, sharers: () => this.mostUnderWay };
    return withDeadline(this.policy.timeout, bytes, request, options).finally(() => this.underWay--);
  }

  private noteFailure(failure: RequestError): RequestError {
    if (failure.traits.mayBeAbsent || this.down) return failure;
    // A store that has never answered costs its timeout only once.
    if (++this.failures >= this.policy.patience || (failure.traits.timedOut && this.answers === 0)) {
      this.down = failure;
      this.policy.onDown?.();
    }
    return failure;
  }
}

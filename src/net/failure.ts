import { causeOf, errorCode } from '../common/errors';

interface RequestErrorTraits {
  /** Worth another try, after this many milliseconds. */
  retryAfter?: number;
  /** A plain "access denied", which Amazon S3 also says of a missing file to a key that cannot list. */
  mayBeAbsent?: boolean;
  /** The store, or a proxy before it, has more requests than it takes. */
  isBusy?: boolean;
  timedOut?: boolean;
  wasCut?: boolean;
}

/** Its message completes "the server ...". */
export class RequestError extends Error {
  constructor(
    message: string,
    readonly traits: RequestErrorTraits = {},
  ) {
    super(message);
  }
}

export function httpFailure(status: number, detail = '', retryAfter?: string): RequestError {
  const isPassing = [408, 429, 500, 502, 503, 504].includes(status);
  const isBusy = status === 429 || status === 503;
  const traits = isPassing ? { retryAfter: Number(retryAfter) * 1000 || 0, isBusy } : {};
  return new RequestError(`answered HTTP ${status}${detail && ` (${detail})`}`, traits);
}

export function asRequestError(error: unknown): RequestError {
  if (error instanceof RequestError) return error;
  const wasCut = ['ECONNRESET', 'EPIPE'].includes(errorCode(error) ?? '');
  return new RequestError(`did not answer: ${causeOf(error)}`, wasCut ? { retryAfter: 0, wasCut } : {});
}

// What a versioned bucket keeps of files that were overwritten or deleted.
import type { Deadline } from '../net/deadline';
import { RequestError } from '../net/failure';

export const VERSIONS_A_PAGE = 500;
// A listing reports no progress, so its deadline allows for a full page.
const PAGE_BYTES = 400 * VERSIONS_A_PAGE;

export interface FileVersion {
  id: string;
  version: string;
  /** When the store received it, by its own clock. */
  storedAt: number;
  size: number;
}

/** The last version of the page before. */
export type VersionCursor = Partial<Pick<FileVersion, 'id' | 'version'>>;

export interface VersionTransport {
  page(after: VersionCursor, deadline: Deadline): Promise<{ versions: FileVersion[]; next?: VersionCursor }>;
  get(version: FileVersion, deadline: Deadline): Promise<Uint8Array | undefined>;
}

export interface Versions {
  /** The current ones too, and other people's. Holds one page at a time. */
  list(): AsyncIterable<FileVersion>;
  /** Undefined if it has expired since it was listed. */
  get(version: FileVersion): Promise<Uint8Array | undefined>;
}

type Attempt = <T>(request: (deadline: Deadline) => Promise<T>, bytes?: number) => Promise<T>;

export function versionsOver(transport: VersionTransport, attempt: Attempt): Versions {
  return {
    async *list() {
      for (let cursor: VersionCursor | undefined = {}; cursor;) {
        const after: VersionCursor = cursor;
        const { versions, next } = await attempt((deadline) => transport.page(after, deadline), PAGE_BYTES);
        if (next && next.id === after.id && next.version === after.version)
          throw new RequestError('gives the same page of versions again and again');
        yield* versions;
        cursor = next;
      }
    },
    get: (version) => attempt((deadline) => transport.get(version, deadline)),
  };
}

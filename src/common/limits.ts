export const MiB = 1024 * 1024;

export const Limit = {
  nameBytes: 1024,
  contentBytes: 8 * MiB,
  /** A stored file or an HTTP body. */
  fileBytes: 64 * MiB,
  importBytes: 256 * MiB,
  /** Levels of JSON or XML. */
  nesting: 64,
} as const;

export function formatSize(bytes: number): string {
  return bytes >= MiB ? `${Number((bytes / MiB).toFixed(1))} MiB` : `${bytes.toLocaleString('en')} bytes`;
}

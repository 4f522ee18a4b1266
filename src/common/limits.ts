import { refusal } from './errors';

export const MiB = 1024 * 1024;

export const Limit = {
  nameBytes: 1024,
  contentBytes: 8 * MiB,
  /** A stored file or an HTTP body. */
  fileBytes: 64 * MiB,
  importBytes: 256 * MiB,
  /** About as many rows as fit in an index file. */
  importItems: 500_000,
  /** Levels of JSON or XML. */
  nesting: 64,
  // Ceilings on costs that a file names for its own key derivation. Each is far above any product's default.
  pbkdf2Iterations: 5_000_000,
  aesKdfRounds: 300_000_000,
  argon2Bytes: 1024 * MiB,
  /** Memory times passes. */
  argon2Work: 16 * 1024 * MiB,
  argon2Lanes: 64,
} as const;

export function formatSize(bytes: number): string {
  return bytes >= MiB ? `${Number((bytes / MiB).toFixed(1))} MiB` : `${bytes.toLocaleString('en')} bytes`;
}

export function checkItemCount(amount: number): void {
  if (amount > Limit.importItems) {
    throw refusal(
      `it has more than the limit of ${Limit.importItems} rows or items`,
      'Import it in parts, into several profiles.',
    );
  }
}

export function checkCost(what: string, asked: unknown, ceiling: number): asserts asked is number {
  if (typeof asked === 'number' && Number.isInteger(asked) && asked >= 1 && asked <= ceiling) return;
  throw refusal(
    `the data's ${what} (${typeof asked === 'number' ? asked : 'not a number'}) must be from 1 to the limit of ${ceiling}`,
    'Have it written again with lighter key derivation settings.',
  );
}

// What an importer is given, what it hands back, and the helpers for loosely typed JSON that all of them need.
import { refusal } from '../common/errors';
import { isObject, type JsonObject } from '../common/json';
import type { Item, Pair } from './item';

/** Collects an import before anything is written. */
export class Harvest {
  readonly formats = new Set<string>();
  readonly items: Item[] = [];
  readonly notices = new Set<string>();
  /** What could not be carried over, and how often. */
  readonly leftOut = new Map<string, number>();
  trashed = 0;

  leaveOut(what: string, amount = 1): void {
    if (amount > 0) this.leftOut.set(what, (this.leftOut.get(what) ?? 0) + amount);
  }
}

export interface Job {
  harvest: Harvest;
  /** The importer that `--format` named. */
  format?: string;
  encoding?: string;
  /** The file's own password. Asked for only if it has one. */
  password: () => Promise<string>;
  keyFile?: Buffer;
  /** Takes the files with a matching path out of the archive that is being read, if any. */
  claimFiles: (matches: (path: string) => boolean) => { name: string; bytes: Buffer }[];
}

export interface JsonImporter {
  /** Its name for `--format`. */
  format: string;
  label: string;
  recognises: (json: unknown) => boolean;
  read: (json: unknown, job: Job) => Promise<void> | void;
}

/** Cells by column, where a column's name is in lower case with only its letters and digits. */
export type Cells = Map<string, string>;

export interface CsvImporter {
  format: string;
  label: string;
  /** Columns that together mark this product's export. */
  marks: string[];
  /** Columns that hold nothing of the user's. */
  ignores?: string[];
  /** Turns the product's own escapes into standard CSV. */
  unescape?: (text: string) => string;
  /** Removes the cells it deals with; the rest go by their column's name. Returns `trash` for a deleted item. */
  read?: (cells: Cells, harvest: Harvest) => Partial<Item> | 'trash';
}

export function take(cells: Cells, column: string): string {
  const value = cells.get(column) ?? '';
  cells.delete(column);
  return value;
}

export function wrongFilePassword(): Error {
  return refusal(
    "the file's password or key file is wrong, or the file is damaged",
    'Nothing was imported. Check --password-file and --key-file.',
  );
}

export const record = (value: unknown): JsonObject => (isObject(value) ? value : {});
export const list = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
export const records = (value: unknown): JsonObject[] => list(value).filter(isObject);

export function text(value: unknown): string {
  if (value === null || value === undefined) return '';
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** A file's list of items, in which nothing may be passed over in silence. */
export function itemsIn(value: unknown): JsonObject[] {
  if (!Array.isArray(value)) throw refusal('its list of items is missing', 'Export it again.');
  const position = value.findIndex((item) => !isObject(item));
  if (position >= 0) throw refusal(`item ${position + 1} is not an object`, 'Export it again.');
  return value as JsonObject[];
}

/** Every value in a structure as a field, so that kinds of item that pwm has never seen still arrive. */
export function flatten(value: unknown, key = ''): Pair[] {
  if (Array.isArray(value)) return value.flatMap((inner) => flatten(inner, key));
  if (!isObject(value)) return [[key, text(value)]];
  const spaced = (name: string): string => name.replace(/([a-z])([A-Z])|_/g, '$1 $2').toLowerCase();
  return Object.entries(value).flatMap(([name, inner]) => flatten(inner, `${key} ${spaced(name)}`.trim()));
}

export function decodeDataUrl(url: string): Buffer | undefined {
  const base64 = /^data:[^,]*;base64,/.exec(url)?.[0];
  return base64 === undefined ? undefined : Buffer.from(url.slice(base64.length), 'base64');
}

// What an importer is given, what it hands back, and the helpers for loosely typed JSON that all of them need.
import { refusal } from '../common/errors';
import { isObject, type JsonObject } from '../common/json';
import { Limit } from '../common/limits';
import type { ImportFormat } from './formats';
import type { Harvest } from './harvest';
import type { Item, Pair } from './item';

export interface Job {
  harvest: Harvest;
  /** The importer that `--format` named. */
  format?: string;
  encoding?: string;
  /** The file's own password. Asked for only if it has one. */
  password: () => Promise<string>;
  keyFile?: Buffer;
  /** What `--columns` says. */
  columns?: string;
  /** Shows a guess at a table's columns, and asks whether it is right. Absent without a terminal. */
  confirmGuess?: (preview: string[][]) => Promise<boolean>;
  /** Takes the files with a matching path out of the archive that is being read, if any. */
  claimFiles: (matches: (path: string) => boolean) => { name: string; bytes: Buffer }[];
}

export interface JsonImporter {
  format: ImportFormat;
  label: string;
  recognises: (json: unknown) => boolean;
  read: (json: unknown, job: Job) => Promise<void> | void;
}

/** Cells by column, where a column's name is in lower case with only its letters and digits. */
export type Cells = Map<string, string>;

export interface CsvImporter {
  format: ImportFormat;
  label: string;
  /** Columns that together mark this product's export. */
  marks: string[];
  /** Columns that hold nothing of the user's. */
  ignores?: string[];
  /** Turns the product's own escapes into standard CSV. */
  unescape?: (text: string) => string;
  /** Its rows go on beyond the header. */
  hasSurplus?: boolean;
  /** Removes the cells it deals with; the rest go by their column's name. */
  read?: (cells: Cells, surplus: string[]) => Partial<Item>;
  /** For what one row says about another. */
  finish?: (items: Item[]) => void;
}

/** A table whose columns go by position. */
export interface RowImporter {
  format: ImportFormat;
  label: string;
  recognises: (rows: string[][], text: string) => boolean;
  read: (rows: string[][]) => Item[];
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

/** ISO 8601, or seconds or milliseconds since 1970. Any other spelling could be read in two ways. */
export function timeOf(value: unknown): number | undefined {
  const given = text(value).trim();
  const number = /^\d{4}-\d\d-\d\d/.test(given)
    ? Date.parse(given)
    : Number(given) * (Number(given) < 1e11 ? 1000 : 1);
  return number > Date.UTC(1990, 0) ? Math.floor(number) : undefined;
}

/** Earlier passwords from a list that has each under `key`, and its time under `timeKey`. */
export function earlierPasswords(value: unknown, key: string, timeKey: string): Partial<Item>[] {
  return records(value)
    .filter((version) => text(version[key]) !== '')
    .map((version) => ({ password: text(version[key]), modified: timeOf(version[timeKey]) }));
}

/** For `lost` and `doubts`: the keys whose value is true. */
export const those = (cases: Record<string, boolean>): string[] =>
  Object.keys(cases).filter((key) => cases[key]);

/** The path of a folder, in a list where each names its parent. */
export function pathOf(id: unknown, folders: Map<unknown, JsonObject>, parentKey: string): string {
  const chain = new Set<JsonObject>();
  for (
    let at = folders.get(id);
    at && !chain.has(at) && chain.size < Limit.nesting;
    at = folders.get(at[parentKey])
  )
    chain.add(at);
  return [...chain]
    .map(({ title }) => text(title))
    .reverse()
    .join('/');
}

/** One field a line, for the lines that `start` matches. Any other line, and all of a PEM block, continues the value above. */
export function splitFields(lines: string, start: RegExp): Pair[] {
  const fields: Pair[] = [];
  const all = lines.split(/\r\n?|\n/);
  const lastEnd = all.findLastIndex((line) => line.includes('-----END '));
  let isInBlock = false;
  all.forEach((line, at) => {
    const [, key, value = ''] = (isInBlock ? null : start.exec(line)) ?? [];
    const previous = fields.at(-1);
    if (key === undefined && previous) previous[1] += `\n${line}`;
    else fields.push(key === undefined ? ['', line] : [key, value]);
    isInBlock = (isInBlock || line.includes('-----BEGIN ')) && !line.includes('-----END ') && at < lastEnd;
  });
  return fields;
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

export function isMostly<T>(all: T[], holds: (one: T) => boolean, share = 0.5): boolean {
  return all.length > 0 && all.filter(holds).length >= all.length * share;
}

export function decodeDataUrl(url: string): Buffer | undefined {
  const base64 = /^data:[^,]*;base64,/.exec(url)?.[0];
  return base64 === undefined ? undefined : Buffer.from(url.slice(base64.length), 'base64');
}

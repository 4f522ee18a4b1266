// What a grant covers. Pure.
import { isObject } from '../../common/json';
import { unarmour } from '../../content/binary';
import { fieldValue, formatField, formatPassword } from '../../content/fields';
import { startsLike } from '../equivalent-name';
import type { GrantedEntry } from './copy';

/** An entry, or with `folder` all whose names start with `name`. With `field`, only that one of each. */
export interface Cover {
  name: string;
  folder?: true;
  field?: string;
}

export function isCoverList(value: unknown): value is Cover[] {
  const isCover = (cover: unknown): boolean =>
    isObject(cover) && typeof cover.name === 'string' && ['string', 'undefined'].includes(typeof cover.field);
  return Array.isArray(value) && value.every(isCover);
}

export function describeCover({ name, field }: Cover): string {
  return field === undefined ? name : `${name}#${field}`;
}

export function coversOf(covers: Cover[], entry: string): Cover[] {
  return covers.filter(({ name, folder }) => (folder ? startsLike(entry, name) : entry === name));
}

/** As much of an entry as the covers give. Undefined if that is nothing. */
export function excerpt(
  covers: Cover[],
  { name, content, lastUpdated }: GrantedEntry,
): GrantedEntry | undefined {
  const wanted = coversOf(covers, name).map(({ field }) => field);
  if (wanted.includes(undefined)) return { name, content, lastUpdated };
  const given = new Map<string, string>();
  for (const key of unarmour(content) ? [] : (wanted as string[])) {
    const value = fieldValue(content, key);
    if (value !== undefined) given.set(key, value);
  }
  if (given.size === 0) return undefined;
  const others = [...given]
    .filter(([key]) => key !== 'password')
    .map(([key, value]) => formatField(key, value));
  const lines = [formatPassword(given.get('password') ?? ''), ...others];
  return { name, content: lines.join('\n'), lastUpdated, fields: [...given.keys()] };
}

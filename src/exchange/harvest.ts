// Collects an import before anything is written, and applies the rules that hold for every format.
import { checkItemCount } from '../common/limits';
import { totpOrNone } from '../content/otp';
import type { Field, Item } from './item';
import { bareName, namesAPassword, roleOf, type Role } from './roles';

export const MISSING_ATTACHMENTS = 'attachments that are not in the export';

/** Gives an item's empty places to the fields that are meant for them. */
function withFieldsInPlace(item: Item): Item {
  const fields = (item.fields ?? []).filter(([, value]) => value !== '');
  const typed = (role: Role): Field[] => fields.filter(([, , type]) => type === role);
  const [first] = [
    ...typed('password').filter(([key]) => roleOf(key) === 'password'),
    ...fields.filter(([key]) => bareName(key) === 'password'),
    ...fields.filter(([key]) => roleOf(key) === 'password'),
    ...typed('password').filter(([key]) => namesAPassword(key)),
    ...typed('password'),
    // Where the source has a place for the password, even an empty one, a mere label does not fill it.
    ...(item.fields?.some(([, , type]) => type === 'password')
      ? []
      : fields.filter(([key]) => namesAPassword(key))),
  ];
  const password = item.password ? undefined : first;
  const username = item.username ? undefined : typed('username')[0];
  const placed = new Set([password, username, ...typed('url'), ...typed('totp')]);
  // A key that says more than the place does, such as "Admin password", stays as well.
  const saysNoMore = ([key, , type]: Field): boolean =>
    bareName(key) === 'password' || (type !== undefined && roleOf(key) === type);
  return {
    ...item,
    password: password?.[1] ?? item.password,
    username: username?.[1].trim() ?? item.username,
    urls: [...(item.urls ?? []), ...typed('url').map(([, value]) => value)],
    totps: [...(item.totps ?? []), ...typed('totp').map(([, value]) => value)],
    fields: fields.filter((field) => !(placed.has(field) && saysNoMore(field))),
  };
}

export class Harvest {
  readonly formats = new Set<string>();
  readonly items: Item[] = [];
  readonly trashed: Item[] = [];
  /** Each whole file as it was parsed, in which secrets that belong to no item are looked for. */
  readonly documents: unknown[] = [];
  /** What could not be carried over and is no part of an item, each with its name. */
  readonly leftOut = new Set<string>();
  /** About the file as a whole. */
  readonly notices = new Set<string>();

  add(read: Item): void {
    const item = withFieldsInPlace(read);
    if (item.totps?.some((totp) => totp.trim() !== '' && !totpOrNone(totp)))
      item.doubts = [
        ...(item.doubts ?? []),
        'the one-time secret is kept, but pwm makes no code of it (counter-based, or not TOTP)',
      ];
    checkItemCount((item.isTrashed ? this.trashed : this.items).push(item));
  }
}

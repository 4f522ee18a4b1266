// What an import tells its user. Every warning names its entries, and no line holds a secret.
import { formatSize, Limit } from '../common/limits';
import { count, quote } from '../common/text';
import { unarmour } from '../content/binary';
import { totpIn } from '../content/otp';
import type { Harvest } from './harvest';
import { itemOf } from './item';
import { nameOf, type Placed, type Placement } from './placement';
import { missingFrom, secretsIn } from './secrets';

function givesCode(content: string): boolean {
  try {
    return Boolean(totpIn(content));
  } catch {
    return false;
  }
}

/** Each item's name, and which of its parts were found. */
export function partsFound({ entries }: Placement): string[][] {
  return entries.map(({ name, content, state }) => {
    const { password, username, urls } = itemOf(name, content);
    const hasPassword = password !== '' && !/^otpauth:/i.test(password);
    const parts = Object.entries({ password: hasPassword, username, URL: urls[0], TOTP: givesCode(content) });
    const found = parts.filter(([, isFound]) => isFound).map(([part]) => part);
    const otherwise = unarmour(content) ? 'a file' : 'no password, username, URL or TOTP';
    return [name, found.join(', ') || otherwise, state === 'new' ? '' : '(already in the vault)'];
  });
}

/** Holds the source's secrets against what the entries have, and groups every warning with the names that it is about. */
function warnings(harvest: Harvest, { entries, oversized }: Placement): string[] {
  const namesByWarning = new Map<string, Set<string>>();
  const add = (warning: string, name: string): void =>
    void namesByWarning.set(warning, (namesByWarning.get(warning) ?? new Set<string>()).add(name));
  let confirmed = 0;
  for (const { name, item, history } of entries) {
    const secrets = secretsIn(item.source);
    const kept = history.revisions.map(({ content = '' }) => content);
    const missing = missingFrom([...kept, ...(item.rewritten ?? [])], secrets);
    confirmed += secrets.length - missing.length;
    for (const { label, isEarlier } of missing)
      add(`Not carried over: ${isEarlier ? 'earlier passwords' : `the secret in ${quote(label)}`}, in`, name);
    for (const what of item.lost ?? []) add(`Not carried over: ${what}, in`, name);
    for (const doubt of item.doubts ?? []) add(`Check: ${doubt}, in`, name);
  }
  for (const name of oversized)
    add(`Not carried over, being over the limit of ${formatSize(Limit.contentBytes)}:`, name);
  const sources = new Set([...harvest.items, ...harvest.trashed].flatMap(({ source }) => source ?? []));
  for (const { label, owner } of secretsIn(harvest.documents, sources))
    add(
      `Not carried over: the secret in ${quote(label)}, outside the list of items, in`,
      owner || 'the file',
    );
  return [
    ...[...namesByWarning].map(([warning, names]) => `${warning} ${[...names].map(quote).join(', ')}.`),
    ...[...harvest.leftOut].map((what) => `Not carried over: ${what}.`),
    ...harvest.notices,
    ...(confirmed > 0
      ? [`Confirmed in their entries: ${count(confirmed, 'secret value')} of the source.`]
      : []),
  ];
}

export function summarise(harvest: Harvest, placement: Placement, dryRun: boolean): string[] {
  const { entries, attachments, adjusted } = placement;
  const inState = (wanted: Placed['state']): Placed[] => entries.filter(({ state }) => state === wanted);
  const [added, present, corrected] = [inState('new'), inState('present'), inState('misread')];
  const naming = (opening: string, names: string[]): string[] =>
    names.length > 0 ? [`${opening} ${names.map(quote).join(', ')}.`] : [];
  const namesOf = (all: Placed[]): string[] => all.map(({ name }) => name);
  return [
    `${dryRun ? 'Would import' : 'Imported'} ${count(added.length, 'entry', 'entries')} (${[...harvest.formats].join(', ')}).`,
    ...(present.length > 0 ? [`Already in the vault: ${present.length}.`] : []),
    ...naming(
      `${dryRun ? 'Would correct' : 'Corrected'} what an earlier import misread, whose text stays in history:`,
      namesOf(corrected),
    ),
    ...naming(
      `Left in the trash: ${harvest.trashed.length}, namely`,
      harvest.trashed.map((item) => nameOf(item)),
    ),
    ...naming(
      'Numbered, as the name was taken:',
      namesOf(added.filter(({ name, wanted }) => name !== wanted)),
    ),
    ...naming('Renamed, as a name cannot hold "<" or a control character, or be that long:', adjusted),
    ...attachments.map(({ name }) => `Attachment, stored beside its entry: ${quote(name)}.`),
    ...warnings(harvest, placement),
  ];
}

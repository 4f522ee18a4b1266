// Gives imported items their names, so that nothing is overwritten and a second import adds nothing.
import { forEachAtOnce, forEachWithProgress, type OnProgress } from '../common/concurrency';
import { Exit, PwmError } from '../common/errors';
import { checkItemCount, formatSize, Limit } from '../common/limits';
import { quote } from '../common/text';
import { bytesToContent } from '../content/binary';
import { write } from '../vault/merge/edits';
import { EMPTY_HISTORY } from '../vault/merge/history';
import { isListed, type Listing, type RowFact } from '../vault/merge/index-rows';
import { hasContent, viewOf } from '../vault/merge/view';
import { fitsInEntry } from '../vault/names';
import { writtenByNewerRelease } from '../vault/replication/write-plan';
import { entryFrom, isLive, type Vault } from '../vault/vault';
import type { Harvest } from './importer';
import { contentOf, type Item } from './item';

export interface Placed {
  wanted: string;
  name: string;
  content: string;
  /** An earlier import brought it in. */
  isPresent: boolean;
}

export interface Placement {
  entries: Placed[];
  attachments: Placed[];
  /** Names in which a character had to be replaced. */
  adjusted: string[];
}

const ROOM_FOR_NUMBER = ' (1000000)'.length;

function withRoomForNumber(name: string): string {
  // `stream` holds back a character that the cut splits.
  return new TextDecoder().decode(Buffer.from(name).subarray(0, Limit.nameBytes - ROOM_FOR_NUMBER), {
    stream: true,
  });
}

function groupBy(all: Placed[], keyOf: (placed: Placed) => string): Map<string, Placed[]> {
  const groups = new Map<string, Placed[]>();
  for (const placed of all) {
    const group = groups.get(keyOf(placed)) ?? [];
    groups.set(keyOf(placed), group);
    group.push(placed);
  }
  return groups;
}

function safeName(wanted: string, adjusted: string[]): string {
  let name = wanted
    .replaceAll('<', '‹')
    .replace(/\p{Cc}+/gu, ' ')
    .trim();
  if (Buffer.byteLength(name) > Limit.nameBytes) name = withRoomForNumber(name).trim();
  // Through bytes, which mends half a surrogate pair.
  name = Buffer.from(name).toString() || 'untitled';
  if (name !== wanted) adjusted.push(name);
  return name;
}

function nameOf({ folder = '', title, urls = [], username = '', verbatim }: Item, prefix: string): string {
  const [url = ''] = urls.filter(Boolean);
  const fallback = (URL.canParse(url) && new URL(url).host) || url.trim() || username.trim() || 'untitled';
  const folders = `${prefix}/${folder}`
    .split('/')
    .map((part) => part.trim())
    .filter(Boolean);
  return [...folders, verbatim === undefined ? title.trim() || fallback : title].join('/');
}

function numbered(name: string, number: number): string {
  return number === 1 ? name : `${withRoomForNumber(name)} (${number})`;
}

/** Items that want one name take `name`, `name (2)` and so on, in file order, around what is there already. */
async function placeRivals(
  vault: Vault,
  listing: Listing,
  rivals: Placed[],
  first: number,
  taken: Set<string>,
): Promise<void> {
  const waiting = groupBy(rivals.toReversed(), ({ content }) => content);
  const free: string[] = [];
  let unplaced = rivals.length;
  for (let number = first, isGap = false; unplaced > 0 && (free.length < unplaced || !isGap); number++) {
    const name = numbered(rivals[0]?.wanted ?? '', number);
    if (number > 1 && taken.has(name)) continue;
    taken.add(name);
    const file = vault.file(name);
    const outcome = await file.settle({ dryRun: true });
    const entry = entryFrom(name, outcome);
    isGap =
      !entry && !isListed(listing.get(file.id)) && outcome.copies.every(({ kind }) => kind !== 'damaged');
    if (isGap || (entry && !isLive(entry) && !entry.frozen)) free.push(name);
    if (!isLive(entry)) continue;
    // An entry that was edited since it was imported still has the imported text in its history.
    const known = [entry, ...entry.history.revisions.filter(hasContent)];
    const twin = known
      .map(({ content }) => waiting.get(content))
      .find((twins) => twins?.length)
      ?.pop();
    if (twin) [twin.name, twin.isPresent, unplaced] = [name, true, unplaced - 1];
  }
  rivals
    .filter(({ isPresent }) => !isPresent)
    .forEach((rival, position) => (rival.name = free[position] ?? ''));
}

async function placeAll(vault: Vault, listing: Listing, all: Placed[], taken: Set<string>): Promise<void> {
  const byName = groupBy(all, ({ wanted }) => wanted);
  // An attachment gives way to an entry that has its name.
  const firstNumbers = new Map([...byName.keys()].map((name) => [name, taken.has(name) ? 2 : 1]));
  for (const name of byName.keys()) taken.add(name);
  await forEachAtOnce(byName, ([name, rivals]) =>
    placeRivals(vault, listing, rivals, firstNumbers.get(name) ?? 1, taken),
  );
}

/** Only reads the vault. */
export async function planImport(vault: Vault, harvest: Harvest, prefix = ''): Promise<Placement> {
  checkItemCount(harvest.items.length);
  const adjusted: string[] = [];
  const wish = (wanted: string, content: string): Placed[] => {
    const name = safeName(wanted, adjusted);
    if (fitsInEntry(content)) return [{ wanted: name, name, content, isPresent: false }];
    harvest.leaveOut(`${quote(name)}, which is over the limit of ${formatSize(Limit.contentBytes)}`);
    return [];
  };
  const index = (await vault.index.settle({ dryRun: true })).merged;
  if (!index) throw vault.index.noGoodCopy();
  if (index.frozen) throw writtenByNewerRelease('the index');
  const taken = new Set<string>();
  const wishes = harvest.items.map((item) => ({ item, placed: wish(nameOf(item, prefix), contentOf(item)) }));
  const entries = wishes.flatMap(({ placed }) => placed);
  await placeAll(vault, index.state, entries, taken);
  const attachments = wishes.flatMap(({ item, placed: [parent] }) =>
    (item.attachments ?? []).flatMap(({ name, bytes }) =>
      wish(`${parent?.name ?? nameOf(item, prefix)}/${name || 'file'}`, bytesToContent(bytes)),
    ),
  );
  await placeAll(vault, index.state, attachments, taken);
  return { entries, attachments, adjusted };
}

/** Writes the entries, then the index once. If it is cut short, the same import again completes it. */
export async function applyImport(
  vault: Vault,
  { entries, attachments }: Placement,
  onProgress?: OnProgress,
): Promise<void> {
  const facts: RowFact[] = [];
  await forEachWithProgress(
    [...entries, ...attachments],
    onProgress,
    async ({ name, content, isPresent }) => {
      const file = vault.file(name);
      const change = (current = EMPTY_HISTORY): typeof current => {
        if ((viewOf(current).content ?? content) === content)
          return write(current, vault.stamp(), content, 'imported');
        throw new PwmError(
          Exit.failure,
          `${quote(name)} was created elsewhere during the import`,
          'Run the import again.',
        );
      };
      await file.settle(isPresent ? {} : { change });
      facts.push({ id: file.id, name, listed: true });
    },
  );
  await vault.writeIndex(await vault.readIndex(), facts);
}

// The index's rows and their union. Pure. Entries hold the truth; the index only says which names to look for.
import { isObject } from '../../common/json';
import { lastUpdatedOf, MEMBER_VERSION, sameJson, type Codec } from './document';
import { compareText, joinMembers } from './history';

export interface Row {
  id: string;
  name: string;
  /** With `lastUpdated`, a snapshot that the web app left behind. */
  content?: unknown;
  lastUpdated?: unknown;
  pwm?: unknown;
  [unknown: string]: unknown;
}

/** Listed and deleted rows, by id. */
export type Listing = ReadonlyMap<string, Row>;

/** Counts deletions, revivals and purges: even while listed, odd while deleted. The higher count wins. */
export function epochOf(row: Row): number {
  return isObject(row.pwm) && Number.isSafeInteger(row.pwm.epoch) ? (row.pwm.epoch as number) : 0;
}

export function isListed(row: Row | undefined): boolean {
  return row !== undefined && epochOf(row) % 2 === 0;
}

/** A row that was ever deleted or purged has no snapshot, so no stale index can bring one back. */
function atEpoch({ content, lastUpdated, ...row }: Row, epoch: number): Row {
  return { ...row, pwm: { ...(isObject(row.pwm) && row.pwm), epoch } };
}

function mergeRows(a: Row, b: Row): Row {
  if (sameJson(a, b)) return a;
  const epoch = Math.max(epochOf(a), epochOf(b));
  if (epoch > 0) return atEpoch(joinMembers(a, b), epoch);
  if (lastUpdatedOf(a) === lastUpdatedOf(b)) return joinMembers(a, b);
  const [{ content, lastUpdated, ...older }, newer] = lastUpdatedOf(a) < lastUpdatedOf(b) ? [a, b] : [b, a];
  return joinMembers<Row>(older, newer);
}

export function mergeListings(a: Listing, b: Listing): Listing {
  if (a === b) return a;
  const merged = new Map(a);
  for (const [id, row] of b) {
    const twin = merged.get(id);
    merged.set(id, twin ? mergeRows(twin, row) : row);
  }
  return merged;
}

/** What an entry's own file says about its row. */
export interface RowFact {
  id: string;
  name: string;
  listed: boolean;
  dropSnapshot?: boolean;
}

export function contradicts(listing: Listing, { id, listed, dropSnapshot }: RowFact): boolean {
  const row = listing.get(id);
  return !row || isListed(row) !== listed || (dropSnapshot === true && epochOf(row) === 0);
}

/** The same listing, if it agrees with the facts already. */
export function withFacts(listing: Listing, facts: RowFact[]): Listing {
  const news = facts.filter((fact) => contradicts(listing, fact));
  if (news.length === 0) return listing;
  const changed = new Map(listing);
  for (const { id, name, listed, dropSnapshot } of news) {
    const row = listing.get(id) ?? { id, name };
    const steps = isListed(row) === listed ? 2 * Number(dropSnapshot ?? false) : 1;
    changed.set(id, steps > 0 ? atEpoch(row, epochOf(row) + steps) : row);
  }
  return changed;
}

export function compareNames(a: string, b: string): number {
  return a.localeCompare(b) || compareText(a, b);
}

export function sortedRows(listing: Listing, listed: boolean): Row[] {
  return [...listing.values()]
    .filter((row) => isListed(row) === listed)
    .sort((a, b) => compareNames(a.name, b.name));
}

function isRowList(rows: unknown): rows is Row[] {
  return (
    Array.isArray(rows) &&
    rows.every((row) => isObject(row) && typeof row.id === 'string' && typeof row.name === 'string')
  );
}

export const indexCodec: Codec<Listing> = {
  decode({ version, files, lastUpdated, pwm = { v: MEMBER_VERSION }, ...document }) {
    if (!isRowList(files)) return undefined;
    const { v, deleted = [], ...member } = isObject(pwm) ? pwm : {};
    const isKnown = version === 1 && v === MEMBER_VERSION && isRowList(deleted);
    const state = new Map<string, Row>();
    for (const row of files) {
      const twin = state.get(row.id);
      state.set(row.id, twin ? mergeRows(twin, row) : row);
    }
    for (const row of isKnown ? deleted : []) {
      // A tab that had seen the deletion has made the name anew.
      const revived = state.get(row.id);
      state.set(row.id, revived ? atEpoch(joinMembers(revived, row), epochOf(row) + 1) : row);
    }
    return { state, unknown: { document, member }, frozen: !isKnown };
  },
  encode: (listing) => ({
    version: 1,
    files: sortedRows(listing, true),
    pwm: { v: MEMBER_VERSION, deleted: sortedRows(listing, false) },
  }),
  merge: mergeListings,
  agree: (a, b) => a === b || (a.size === b.size && [...a].every(([id, row]) => sameJson(row, b.get(id)))),
};

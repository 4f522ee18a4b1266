// Gathers whatever is left of a vault from sources that are only read.
import { forEachAtOnce } from '../../common/concurrency';
import { causeOf } from '../../common/errors';
import { parseObject } from '../../common/json';
import type { ReadableStore } from '../../stores/store';
import type { Keys } from '../crypto/keys';
import { lastUpdatedOf, markerIn, NOTHING_UNKNOWN, type Dated, type Marker } from '../merge/document';
import { decodeEntry, untrackedHistory } from '../merge/entry-document';
import type { History } from '../merge/history';
import { indexCodec, isListed, mergeListings, type Listing, type Row } from '../merge/index-rows';
import { releasesFor, type Release } from './web-releases';

export interface Salvage {
  /** Copies of each entry, by name. */
  entries: Map<string, Dated<History>[]>;
  /** Every row of every index found, by name. */
  rows: Map<string, Row>;
  indexes: Dated<Listing>[];
  releases: Set<Release['name']>;
  /** Names for which some source holds a file that does not open. Null stands for the index. */
  damaged: Set<string | null>;
  /** Why a source could not be read, by its name. */
  failures: Map<string, string>;
  unlistable: string[];
  marker?: Marker;
}

class Salvager {
  readonly found: Salvage = {
    entries: new Map(),
    rows: new Map(),
    indexes: [],
    releases: new Set(),
    damaged: new Set(),
    failures: new Map(),
    unlistable: [],
  };
  private readonly releases: Release[];
  /** Only ids that were asked for by name, so that other people's files cost no memory. */
  private readonly asked = new Set<string>();
  private readonly denied = new Map<string, string>();
  private readonly served = new Set<string>();

  constructor(
    keys: Keys,
    private readonly sources: ReadableStore[],
  ) {
    this.releases = releasesFor(keys);
  }

  /** False if it is no file of this vault. Goes by what a file says of itself, so a misplaced one is still of use. */
  private take(bytes: Uint8Array): boolean {
    return this.releases.some((release) => {
      const json = parseObject(release.decrypt(bytes) ?? '');
      if (!json) return false;
      const [marker, entry, lastUpdated] = [markerIn(json), decodeEntry(json), lastUpdatedOf(json)];
      if (marker) this.found.marker = marker;
      else if (entry) {
        if (entry.id !== release.entryId(entry.name)) return false;
        const copies = this.found.entries.get(entry.name) ?? [];
        this.found.entries.set(entry.name, [...copies, { ...entry, lastUpdated }]);
        this.found.releases.add(release.name);
      } else {
        const index = indexCodec.decode(json);
        if (!index) return false;
        this.takeIndex({ ...index, lastUpdated });
      }
      return true;
    });
  }

  private takeIndex(index: Dated<Listing>): void {
    this.found.indexes.push(index);
    // Ids differ from release to release; names do not.
    const byName = new Map([...index.state.values()].map((row) => [row.name, { ...row, id: '' }]));
    this.found.rows = new Map(mergeListings(this.found.rows, byName));
  }

  /** True if any source has a file of this vault under that id. */
  private async ask(id: string, name: string | null): Promise<boolean> {
    this.asked.add(id);
    const results = await Promise.all(
      this.sources.map(async (source) => {
        const reply = await source.get(id);
        if (reply.kind === 'failed') {
          (reply.cause.traits.mayBeAbsent ? this.denied : this.found.failures).set(
            source.name,
            reply.cause.message,
          );
        }
        if (reply.kind !== 'found') return false;
        this.served.add(source.name);
        return this.take(reply.bytes) || 'damaged';
      }),
    );
    // In 0.0.x an entry's id is the same for everyone, so a file that does not open may be a stranger's.
    if (results.includes('damaged') && (name === null || this.found.rows.has(name)))
      this.found.damaged.add(name);
    return results.includes(true);
  }

  private async scan(source: ReadableStore): Promise<void> {
    try {
      if (!source.list) throw new Error('it has no listing');
      await forEachAtOnce(source.list(), async (id) => {
        const reply = this.asked.has(id) ? undefined : await source.get(id);
        if (reply?.kind === 'found') this.take(reply.bytes);
      });
      this.served.add(source.name);
    } catch (error) {
      this.found.unlistable.push(`${source.name} (${causeOf(error)})`);
    }
  }

  private async lookUp(names: Iterable<string>): Promise<void> {
    const seen = this.releases.filter(({ name }) => this.found.releases.has(name));
    await forEachAtOnce(new Set(names), async (name) => {
      for (const { entryId } of seen.length > 0 ? seen : this.releases) {
        const isFound = !this.asked.has(entryId(name)) && (await this.ask(entryId(name), name));
        // An id of 0.0.x is a bare hash of the name, so on a mere guess it is sent last, if at all.
        if (isFound && seen.length === 0) return;
      }
    });
  }

  async run(wanted: string[]): Promise<Salvage> {
    const { found } = this;
    for (const release of this.releases)
      if (await this.ask(release.indexId, null)) found.releases.add(release.name);
    await this.lookUp([...found.rows.keys(), ...wanted]);
    for (const source of this.sources) await this.scan(source);
    // What one source revealed may be newer on another, which cannot be listed.
    if (this.sources.length > 1) await this.lookUp([...found.entries.keys(), ...found.rows.keys()]);
    for (const [source, why] of this.denied)
      if (!this.served.has(source)) this.found.failures.set(source, why);
    return this.found;
  }
}

/** `wanted` are names to try besides those in an index. */
export function salvage(keys: Keys, sources: ReadableStore[], wanted: string[] = []): Promise<Salvage> {
  return new Salvager(keys, sources).run(wanted);
}

/** The web app's old snapshot of an entry, as a revision that any real copy of it outranks or repeats. */
export function snapshotOf(row: Row | undefined): Dated<History> | undefined {
  if (!row || !isListed(row) || typeof row.content !== 'string') return undefined;
  const lastUpdated = lastUpdatedOf(row);
  const state = untrackedHistory(row.name, row.content, lastUpdated, 'from an index snapshot');
  return { state, lastUpdated, unknown: NOTHING_UNKNOWN };
}

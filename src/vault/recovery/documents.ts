// Knows a file of the vault by what it says of itself, so that a misplaced one is still of use.
import { parseObject, type JsonObject } from '../../common/json';
import { lastUpdatedOf, markerIn, type Dated, type Marker } from '../merge/document';
import { decodeEntry } from '../merge/entry-document';
import type { History } from '../merge/history';
import { indexCodec, type Listing } from '../merge/index-rows';
import type { Release } from './web-releases';

export type Document = { id: string; release: Release; json: JsonObject } & (
  | { kind: 'marker'; marker: Marker }
  | { kind: 'entry'; name: string; copy: Dated<History> }
  | { kind: 'index'; copy: Dated<Listing> }
);

function identifyAs(release: Release, bytes: Uint8Array): Document | undefined {
  const json = parseObject(release.decrypt(bytes) ?? '');
  if (!json) return undefined;
  const [marker, entry, lastUpdated] = [markerIn(json), decodeEntry(json), lastUpdatedOf(json)];
  if (marker) return { kind: 'marker', id: String(json.id), release, json, marker };
  if (entry) {
    const { id, name, ...copy } = entry;
    if (id !== release.entryId(name)) return undefined;
    return { kind: 'entry', id, release, json, name, copy: { ...copy, lastUpdated } };
  }
  const index = indexCodec.decode(json);
  return index && { kind: 'index', id: release.indexId, release, json, copy: { ...index, lastUpdated } };
}

/** Undefined if it is no file of this vault. */
export function identify(releases: Release[], bytes: Uint8Array): Document | undefined {
  for (const release of releases) {
    const document = identifyAs(release, bytes);
    if (document) return document;
  }
  return undefined;
}

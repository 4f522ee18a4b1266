// Brings one grant's copy on every remote in step with the vault.
import type { Vault } from '../vault';
import { gather, REVOKED, type Contents } from './contents';
import { sealCopy } from './copy';
import { Fact, record, type Grant } from './record';
import {
  discardConflictCopies,
  NOT_KEPT,
  problemWith,
  put,
  saysRevoked,
  sightAll,
  UNCLEAR,
  type Problem,
  type Sighting,
} from './remote-copies';

export interface Standing {
  /** With any revocation that came to light. */
  grant: Grant;
  contents: Contents;
  /** What the stores that answered had wrong at first. */
  problems: { store: string; problem: Problem }[];
  /** The stores that were last seen to hold the right copy. */
  current: string[];
  /** A covered entry that has no good copy. */
  unreadable?: string;
}

export interface Manner {
  /** Every remote of this machine, also those that the vault was not given. */
  allStores: string[];
  dryRun?: boolean;
  /** Nobody has its token yet, so nobody can have revoked it or read it. */
  isNew?: boolean;
}

const MAX_WRITES = 3;

/** Any one store may be the only one that a revocation reached, so values wait until every store has denied it. */
function isKnownUnrevoked({ stores, report }: Vault, sightings: Sighting[], allStores: string[]): boolean {
  for (const { store, revocation } of sightings) if (revocation !== 'missing') stores.miss(store, UNCLEAR);
  return sightings.length === allStores.length && report.missed.size === 0;
}

/** Before an entry is published, so that `revoke` can name it whatever happens next. */
async function recordExposure(vault: Vault, grant: Grant, { entries }: Contents): Promise<void> {
  const fresh = entries.map(({ name }) => name).filter((name) => !grant.exposed.has(name));
  if (fresh.length > 0) await record(vault, Fact.exposed(grant, fresh));
  for (const name of fresh) grant.exposed.add(name);
}

/**
 * Each round reads the entries first and the revocations second, so no value is later than a revocation that it
 * missed. A round follows every write, to find a revocation or an edit that crossed it, or a store that dropped it.
 */
export async function publish(
  vault: Vault,
  known: Grant,
  { allStores, dryRun, isNew }: Manner,
): Promise<Standing> {
  const { stores, setup } = vault;
  let problems: Standing['problems'] | undefined;
  for (let [grant, writes] = [known, 0]; ; writes++) {
    const gathered = await gather(vault, grant, dryRun ? 'dry run' : 'merged');
    const sightings = await sightAll(stores, grant);
    if (
      !grant.revoked &&
      sightings.some(({ copy, revocation }) => saysRevoked(copy) || saysRevoked(revocation))
    ) {
      [grant, writes] = [{ ...grant, revoked: true }, 0];
      if (!dryRun) await record(vault, Fact.revoked(grant));
    }
    const { contents, unreadable } = grant.revoked ? { contents: REVOKED, unreadable: undefined } : gathered;
    const lagging = sightings.flatMap((sighting) => {
      const problem = problemWith(sighting, contents);
      return problem ? { ...sighting, problem } : [];
    });
    problems ??= lagging.map(({ store, problem }) => ({ store: store.name, problem }));
    const current = sightings
      .filter((sighting) => !problemWith(sighting, contents))
      .map(({ store }) => store.name);

    const mayWrite = (): boolean =>
      !dryRun &&
      !unreadable &&
      lagging.length > 0 &&
      writes < MAX_WRITES &&
      (isNew === true || contents === REVOKED || isKnownUnrevoked(vault, sightings, allStores));
    if (!isNew && mayWrite()) await recordExposure(vault, grant, contents);
    if (writes === MAX_WRITES) for (const { store } of lagging) stores.miss(store, NOT_KEPT);
    if (!mayWrite()) {
      for (const { store } of dryRun ? [] : sightings)
        await stores.attempt(store, () => discardConflictCopies(store, grant));
      return { grant, contents, problems, current, unreadable };
    }

    const times = sightings.map(({ copy }) => (typeof copy === 'object' ? copy.at + 1 : 0));
    const file = sealCopy(grant, { at: Math.max(setup.now(), ...times), ...contents });
    await Promise.all(
      lagging.map(({ store }) => stores.attempt(store, () => put(store, grant, contents, file))),
    );
  }
}

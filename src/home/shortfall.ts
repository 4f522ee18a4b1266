// What a command could not do on the remotes, in words.
import { formatAge } from '../common/quantities';
import { count } from '../common/text';
import { progressOf } from '../vault/replication/remote-log';
import type { Vault } from '../vault/vault';
import type { Home } from './home';
import { RemoteNotes } from './ledger';

/** For each remote that lacks some: "2 changes are waiting for the server". */
export function describeWaiting({ paths }: Home, { setup, index }: Vault): string[] {
  return setup.remotes.flatMap(({ name }) => {
    const waiting = new RemoteNotes(paths.state, name).changesWaiting(index.id);
    return waiting > 0 ? [`${count(waiting, 'change is', 'changes are')} waiting for the ${name}`] : [];
  });
}

/** Undefined if every remote answered. */
export function describeMisses({ setup, report }: Vault): string | undefined {
  if (report.missed.size === 0) return undefined;
  const misses = [...report.missed].map(([store, cause]) => `the ${store} ${cause.message}`).join('; ');
  if (report.changed) return `saved here, but ${misses}`;
  if (setup.remotes.some(({ name }) => !report.missed.has(name))) return misses;
  const checked = Math.max(...setup.remotes.map(({ name }) => progressOf(setup, name).syncedAt));
  return `${misses}; this is the local copy, last checked: ${formatAge(checked)}`;
}

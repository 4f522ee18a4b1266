import { formatTime } from '../common/quantities';
import type { Context } from '../context';
import { printJson, printTable } from '../terminal/output';
import type { Revision } from '../vault/merge/history';
import type { Entry } from '../vault/vault';
import { purgeAndExplain } from './shared/purge';

interface Line {
  rev: string;
  at: number;
  by: 'pwm' | 'web';
  shown: boolean;
  conflict: boolean;
  deleted: boolean;
  note?: string;
}

function describe({ id, at, by, content, note }: Revision, { shown, conflicts }: Entry): Line {
  const isAmong = (revisions: Revision[]): boolean => revisions.some((revision) => revision.id === id);
  const origin = by === 'pwm' ? 'pwm' : 'web';
  return {
    rev: id,
    at,
    by: origin,
    shown: isAmong(shown),
    conflict: isAmong(conflicts),
    deleted: content === undefined,
    note,
  };
}

export async function run(
  context: Context,
  [name]: [string],
  options: { purge?: boolean; json?: boolean },
): Promise<void> {
  const vault = await context.openVault({ prefetch: [name], insist: options.purge });
  if (options.purge) await purgeAndExplain(context, vault, name, false);
  if (options.purge && !options.json) return;
  const entry = await vault.getEvenIfDeleted(name);
  const revisions = entry.history.revisions.map((revision) => describe(revision, entry)).reverse();
  if (options.json) printJson(revisions);
  else {
    const remarks = (revision: Line): string =>
      [...(['shown', 'conflict', 'deleted'] as const).filter((state) => revision[state]), revision.note]
        .filter(Boolean)
        .join(', ');
    printTable(
      revisions.map((revision) => [revision.rev, formatTime(revision.at), revision.by, remarks(revision)]),
    );
  }
}

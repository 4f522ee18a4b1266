import { Command } from '@commander-js/extra-typings';
import { formatTime } from '../common/quantities';
import type { Revision } from '../vault/merge/history';
import type { Entry } from '../vault/vault';
import { defineCommand } from './shared/define';
import { purgeAndExplain } from './shared/purge';

const syntax = new Command('history')
  .description("list an entry's revisions")
  .argument('<name>')
  .option('--purge', 'drop the old contents from every store, for good')
  .option('--json', 'print JSON');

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

export const historyCommand = defineCommand(syntax, {
  examples: ['pwm history github'],
  inAgent: (_, __, { purge }) => (purge ? 'writes' : 'reads'),
  async run(context, [name], options) {
    const vault = await context.openVault({ prefetch: [name], insist: options.purge });
    if (options.purge) await purgeAndExplain(context, vault, name, false);
    if (options.purge && !options.json) return;
    const entry = await vault.getEvenIfDeleted(name);
    const revisions = entry.history.revisions.map((revision) => describe(revision, entry)).reverse();
    if (options.json) context.terminal.printJson(revisions);
    else {
      const remarks = (revision: Line): string =>
        [...(['shown', 'conflict', 'deleted'] as const).filter((state) => revision[state]), revision.note]
          .filter(Boolean)
          .join(', ');
      context.terminal.printTable(
        revisions.map((revision) => [revision.rev, formatTime(revision.at), revision.by, remarks(revision)]),
      );
    }
  },
});

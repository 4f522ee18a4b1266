import { Command } from '@commander-js/extra-typings';
import { askAgent } from '../agent/client';
import { count } from '../common/text';
import { isWeak, weaknessWarning } from '../content/passphrase-advice';
import { passphraseBits } from '../content/strength';
import type { Context } from '../context';
import { RemoteNotes } from '../home/ledger';
import { addressOf, openSecrets } from '../home/vault-file';
import { sortedRows } from '../vault/merge/index-rows';
import type { Copy } from '../vault/replication/write-plan';
import { defineCommand } from './shared/define';

const syntax = new Command('status')
  .description('show the stores, their health and undelivered changes')
  .option('--json', 'print JSON');

function healthOf(copy: Copy<unknown> | undefined): string {
  if (!copy) return 'not asked';
  if (copy.kind === 'failed') return copy.cause.message;
  return { good: 'ok', absent: 'has no index', damaged: 'has a damaged index', moved: 'moved' }[copy.kind];
}

async function estimateBits(context: Context): Promise<number | undefined> {
  const { typed, keys } = await context.unlock();
  if (typed !== undefined) return passphraseBits(typed);
  const bits = openSecrets(await keys, context.vaultFile.check)?.bits;
  return typeof bits === 'number' ? bits : undefined;
}

export const statusCommand = defineCommand(syntax, {
  examples: ['pwm status'],
  inAgent: () => 'reads',
  async run(context, _, options) {
    const { paths, vaultFile } = context;
    const vault = await context.openVault({ insist: true });
    const { copies, merged } = await vault.index.settle({ dryRun: true });
    const remotes = vaultFile.stores.map((record) => {
      const ids = new RemoteNotes(paths.state, record.name).undelivered();
      // A change to the index is counted only where it is the only one.
      const undelivered = ids.filter((id) => id !== vault.index.id).length || ids.length;
      const health = healthOf(copies.find(({ store }) => store.name === record.name));
      return { name: record.name, address: addressOf(record), health, undelivered };
    });
    const stores = [
      { name: 'local', address: paths.data, health: healthOf(copies[0]), undelivered: 0 },
      ...remotes,
    ];
    const entries = merged ? sortedRows(merged.state, true).length : null;
    const [bits, stretched] = [await estimateBits(context), vaultFile.stretch !== undefined];
    const weak = bits !== undefined && isWeak(bits, stretched);
    const unlocked = typeof (await askAgent(paths, 'peek')) === 'object';

    if (options.json)
      context.terminal.printJson({
        entries,
        unlocked,
        passphrase: { bits: bits ?? null, stretched, weak },
        stores,
      });
    else {
      const waiting = (changes: number): string =>
        changes > 0 ? `; ${count(changes, 'change')} not yet delivered` : '';
      context.terminal.printTable(
        stores.map(({ name, address, health, undelivered }) => [
          name,
          address,
          health + waiting(undelivered),
        ]),
      );
      const strength =
        bits === undefined ? 'strength unknown' : `${weak ? 'weak' : 'strong'} (about ${bits} bits)`;
      context.terminal.printLines([
        '',
        `Entries: ${entries ?? 'unknown'}`,
        `Passphrase: ${strength}${stretched ? ', stretched' : ''}`,
        `Agent: ${unlocked ? 'unlocked' : 'not running'}`,
      ]);
    }
    if (weak) context.terminal.warn(...weaknessWarning(bits, stretched));
    if (vaultFile.moving)
      context.terminal.warn('a change of passphrase was interrupted', 'Run the same `pwm passwd` again.');
    if (vault.report.missed.size === 0 && remotes.some(({ undelivered }) => undelivered > 0))
      context.terminal.warn('some changes are only on this machine', 'Run `pwm sync`.');
  },
});

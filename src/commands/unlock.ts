import { startAgent } from '../agent/launch';
import { formatDuration, parseDuration } from '../common/quantities';
import type { Context } from '../context';
import { tell } from '../terminal/output';

export async function run(context: Context, _: [], options: { timeout?: string }): Promise<void> {
  const timeout =
    options.timeout === undefined
      ? context.settings['agent-timeout']
      : parseDuration(options.timeout, '--timeout');
  const keys = await (await context.unlock()).keys;
  // Fails if the vault has moved on from this passphrase.
  await context.vaultOver(keys, []).index.settle({ dryRun: true });
  await startAgent(context.paths, keys, timeout);
  tell(`Unlocked, until \`pwm lock\` or ${formatDuration(timeout)} without use.`);
}

import { Command } from '@commander-js/extra-typings';
import { formatDuration, parseDuration } from '../common/quantities';
import { defineCommand } from './shared/define';

const syntax = new Command('unlock')
  .description('keep the vault unlocked until it is idle')
  .option('-t, --timeout <time>', 'idle time, such as 90s or 8h (default: 15m)');

export const unlockCommand = defineCommand(syntax, {
  examples: ['pwm unlock --timeout 1h'],
  async run(context, _, options) {
    const timeout =
      options.timeout === undefined
        ? context.settings['agent-timeout']
        : parseDuration(options.timeout, '--timeout');
    const keys = await (await context.unlock(false)).keys;
    // Fails if the vault has moved on from this passphrase.
    await context.vaultOver(keys, []).index.settle({ dryRun: true });
    await context.startAgent(keys, timeout);
    context.terminal.tell(`Unlocked, until \`pwm lock\` or ${formatDuration(timeout)} without use.`);
    await context.keepUp(
      context.watch(context.vaultOver(keys, context.remotes(Promise.resolve(keys), 'unasked'))),
      true,
    );
  },
});

import { Command } from '@commander-js/extra-typings';
import { sleep } from '../common/concurrency';
import { refusal } from '../common/errors';
import { receiveOrders } from '../terminal/background';
import { clearClipboardIfUnchanged } from '../terminal/clipboard';
import { defineCommand } from './shared/define';

export const clearClipboardCommand = defineCommand(new Command('clear-clipboard'), {
  examples: [],
  async run({ terminal }) {
    const { salt, digest, clearAfter } = await receiveOrders(terminal);
    if (typeof salt !== 'string' || typeof digest !== 'string' || typeof clearAfter !== 'number') {
      throw refusal('this command is not started by hand', 'Use `pwm get --clip`.');
    }
    terminal.print('ready');
    await sleep(clearAfter);
    await clearClipboardIfUnchanged(salt, digest);
  },
});

import { Command } from '@commander-js/extra-typings';
import { refusal } from '../common/errors';
import { receiveOrders } from '../terminal/background';
import { lendClipboard, systemClipboard } from '../terminal/clipboard-loan';
import { defineCommand } from './shared/define';

export const clearClipboardCommand = defineCommand(new Command('clear-clipboard'), {
  examples: [],
  async run({ terminal }) {
    const { secret, clearAfter } = await receiveOrders(terminal);
    if (typeof secret !== 'string' || typeof clearAfter !== 'number') {
      throw refusal('this command is not started by hand', 'Use `pwm get --clip`.');
    }
    await lendClipboard(await systemClipboard(), secret, clearAfter, () => terminal.print('ready'));
  },
});

import { sleep } from '../../common/concurrency';
import { refusal } from '../../common/errors';
import { receiveOrders } from '../../terminal/background';
import { clearClipboardIfUnchanged } from '../../terminal/clipboard';
import { print } from '../../terminal/output';

export async function run(): Promise<void> {
  const { salt, digest, clearAfter } = await receiveOrders();
  if (typeof salt !== 'string' || typeof digest !== 'string' || typeof clearAfter !== 'number') {
    throw refusal('this command is not started by hand', 'Use `pwm get --clip`.');
  }
  print('ready');
  await sleep(clearAfter);
  await clearClipboardIfUnchanged(salt, digest);
}

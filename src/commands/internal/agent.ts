import { holdKeys } from '../../agent/agent';
import { refusal } from '../../common/errors';
import { receiveOrders } from '../../terminal/background';
import { print } from '../../terminal/output';
import { keysFromText } from '../../vault/crypto/keys';

export async function run(): Promise<void> {
  const orders = await receiveOrders();
  const [keys, { socket, idleTimeout }] = [keysFromText(orders), orders];
  if (!keys || typeof socket !== 'string' || typeof idleTimeout !== 'number') {
    throw refusal('the agent is not started by hand', 'Run `pwm unlock`.');
  }
  await holdKeys(keys, socket, idleTimeout, () => print('ready'));
}

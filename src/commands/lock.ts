import { stopAgent } from '../agent/launch';
import type { Context } from '../context';
import { confirmOnTerminal, warn } from '../terminal/output';

export async function run(context: Context): Promise<void> {
  const result = await stopAgent(context.paths);
  if (result === 'mute')
    warn('the agent did not answer, so its socket was removed', 'It ends as soon as it runs again.');
  else confirmOnTerminal(result === 'stopped' ? 'Locked.' : 'The vault was not unlocked.');
}

import { join } from 'node:path';
import { USES_AGENT } from './agent';
import { lockedVault } from './machine';

/** As `vault()`, but where there is an agent, a command that does its own work exits 99, unless MAY_DECRYPT is set. */
export async function relayedVault(...stores) {
  const pwm = await lockedVault(...stores);
  if (USES_AGENT) pwm.env.NODE_OPTIONS = `--require ${join(import.meta.dirname, 'keyless.cjs')}`;
  return pwm.unlock();
}

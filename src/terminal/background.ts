import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { realpathSync } from 'node:fs';
import { parse } from 'node:path';
import { Exit, PwmError } from '../common/errors';
import { parseObject, type JsonObject } from '../common/json';
import { MiB } from '../common/limits';
import type { Terminal } from './terminal';

/** Starts a hidden command that outlives this one, and waits until it prints that it is ready. */
export async function startInBackground(command: string, orders: object): Promise<void> {
  const program = realpathSync(process.argv[1] ?? '');
  const child = spawn(process.execPath, [program, command], {
    detached: true,
    windowsHide: true,
    cwd: parse(program).root,
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  // Through a pipe, because arguments and the environment can be read from outside.
  child.stdin.on('error', () => undefined).end(JSON.stringify(orders));
  const [first] = (await Promise.race([once(child.stdout, 'data'), once(child, 'close')])) as unknown[];
  if (!Buffer.isBuffer(first))
    throw new PwmError(Exit.failure, `the background process (${command}) did not start`);
  child.stdout.destroy();
  child.unref();
}

export async function receiveOrders(terminal: Terminal): Promise<JsonObject> {
  return parseObject((await terminal.readStdin('its orders', MiB)).toString()) ?? {};
}

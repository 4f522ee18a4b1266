// Hands this process over to another program: its streams, its signals and its way of ending.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { causeOf, errorCode } from '../common/errors';
import { quote } from '../common/text';
import type { Terminal } from './terminal';

const PASSED_ON = ['SIGTERM', 'SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGUSR1', 'SIGUSR2'] as const;

/** Ends this process as the program ended. */
function endLike(status: number | null, signal: NodeJS.Signals | null): never {
  // Node takes SIGUSR1 as a call for its debugger.
  if (signal && signal !== 'SIGUSR1') process.removeAllListeners(signal).kill(process.pid, signal);
  process.exit(status ?? 128 + (signal ? constants.signals[signal] : 0));
}

export async function becomeProgram(
  terminal: Terminal,
  [program = '', ...args]: string[],
  env: NodeJS.ProcessEnv,
): Promise<never> {
  try {
    for (const signal of PASSED_ON) {
      // A terminal sends these to the program itself, and a second one often means "stop without cleaning up".
      const isFromKeyboard = terminal.isTerminal(0) && (signal === 'SIGINT' || signal === 'SIGQUIT');
      process.on(signal, () => isFromKeyboard || child.kill(signal));
    }
    const child = spawn(program, args, { env, stdio: 'inherit' });
    endLike(...((await once(child, 'exit')) as [number | null, NodeJS.Signals | null]));
  } catch (error) {
    const cause = errorCode(error) === 'E2BIG' ? 'a value is too large for a variable' : causeOf(error);
    terminal.warn(`cannot run ${quote(program)}: ${cause}`, undefined, 'red');
    // As a shell would.
    process.exit(errorCode(error) === 'ENOENT' ? 127 : 126);
  }
}

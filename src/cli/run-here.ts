// Runs a command in the process that was called.
import { relayToAgent } from '../agent/relay';
import { Context } from '../context';
import { hasToken, takeSecretVariables } from '../home/environment';
import { findPaths } from '../home/paths';
import { thisProcess } from '../terminal/caller';
import { Terminal } from '../terminal/terminal';
import { execute } from './execute';
import { HolderContext } from './holder';
import type { Parser } from './parser';

/** Returns the exit code. */
export async function runHere(parse: Parser, argv: string[]): Promise<number> {
  const caller = thisProcess();
  const terminal = new Terminal(caller);
  process.on('uncaughtException', (error) => process.exit(terminal.fail(error)));
  try {
    const { task, options } = parse(argv);
    const relayed =
      options.profile === undefined ? undefined : await relayToAgent(argv, caller, options.profile);
    if (relayed !== undefined) return relayed;
    const variables = takeSecretVariables();
    const paths = findPaths(options.profile);
    const Kind = hasToken(variables) ? HolderContext : Context;
    return await execute(task, new Kind({ options, variables, environment: process.env, paths, terminal }));
  } catch (error) {
    return terminal.fail(error);
  }
}

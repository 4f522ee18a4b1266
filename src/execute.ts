// Loads one command, runs it, and turns errors into exit codes.
import type { Invocation } from './arguments/quick';
import { causeOf, Exit, PwmError } from './common/errors';
import { Context } from './context';
import type { CommandModule } from './definitions/types';
import { takeSecretVariables } from './home/environment';
import { findPaths } from './home/paths';
import { warn } from './terminal/output';

const INTERRUPTED = 130;

async function main(parse: () => Invocation | undefined): Promise<void> {
  const variables = takeSecretVariables();
  const invocation = parse();
  if (!invocation) return;
  const { command, args, options } = invocation;
  const context = new Context(options, variables, await findPaths(options.profile as string | undefined));
  const { run }: CommandModule = await command.load();
  try {
    await run(context, args as never, options as never);
  } catch (error) {
    context.report(false);
    throw error;
  }
  context.report();
}

function fail(error: unknown): never {
  if (error instanceof Error && error.name === 'ExitPromptError') process.exit(INTERRUPTED);
  warn(causeOf(error), error instanceof PwmError ? error.hint : undefined, 'red');
  process.exit(error instanceof PwmError ? error.exitCode : Exit.failure);
}

export function execute(parse: () => Invocation | undefined): void {
  // Node would print a stack trace, and with it paths and ids.
  process.on('uncaughtException', fail);
  // Exits at once, as a request that nothing waits for any more may still be open.
  main(parse).then(() => process.exit(), fail);
}

// Finds the command, loads only that one, and turns errors into exit codes.
import { parseQuickly } from './arguments/quick';
import { causeOf, Exit, PwmError } from './common/errors';
import { Context } from './context';
import type { CommandModule } from './definitions/types';
import { takeSecretVariables } from './home/environment';
import { findPaths } from './home/paths';
import { warn } from './terminal/output';

const INTERRUPTED = 130;

async function main(argv: string[]): Promise<void> {
  const variables = takeSecretVariables();
  const invocation = parseQuickly(argv) ?? (await import('./arguments/full')).parseFully(argv);
  if (!invocation) return;
  const { command, args, options } = invocation;
  const context = new Context(options, variables, await findPaths(options.profile as string | undefined));
  const { run }: CommandModule = await (command?.load() ?? import('./commands/bare'));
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

// Node would print a stack trace, and with it paths and ids.
process.on('uncaughtException', fail);
// Exits at once, as a request that nothing waits for any more may still be open.
main(process.argv.slice(2)).then(() => process.exit(), fail);

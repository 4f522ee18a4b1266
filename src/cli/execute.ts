import type { Task } from '../commands/shared/define';
import type { Context } from '../context';

const INTERRUPTED = 130;

/** Runs a command to its end, and returns its exit code. */
export async function execute(task: Task, context: Context): Promise<number> {
  try {
    try {
      await task.run(context);
    } catch (error) {
      await context.report(false);
      throw error;
    }
    await context.report();
    return 0;
  } catch (error) {
    if (error instanceof Error && error.name === 'ExitPromptError') return INTERRUPTED;
    return context.terminal.fail(error);
  }
}

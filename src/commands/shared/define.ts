import type { Command, CommandUnknownOpts, OptionValues } from '@commander-js/extra-typings';
import type { Context } from '../../context';
import type { Terminal } from '../../terminal/terminal';

/** `writes` changes an entry, and so is never tried a second time. Undefined keeps the command in the caller. */
export type AgentUse = 'reads' | 'writes' | undefined;

interface Behaviour<Args, Options> {
  examples: string[];
  /** Whether a running agent may do the work. Not if it prompts, starts a program or opens a path by itself. */
  inAgent?: (terminal: Terminal, args: Args, options: Options) => AgentUse;
  run: (context: Context, args: Args, options: Options) => Promise<void> | void;
}

/** A command with its arguments and options filled in. */
export interface Task {
  inAgent: (terminal: Terminal) => AgentUse;
  run: (context: Context) => Promise<void> | void;
}

/** The one description of a command, from which parsing, help, completion and the man page are made. */
export interface CommandDefinition {
  /** A space marks a subcommand: `store add`. */
  name: string;
  /** An argument called `name` completes to entry names. */
  syntax: CommandUnknownOpts;
  examples: string[];
  /** For the command line that `syntax` parsed last. */
  task: () => Task;
}

export interface CommandGroup {
  /** A group with no title is left out of help and completion. */
  title?: string;
  commands: CommandDefinition[];
}

export function defineCommand<Args extends unknown[], Options extends OptionValues>(
  syntax: Command<Args, Options>,
  { examples, inAgent, run }: NoInfer<Behaviour<Args, Options>>,
): CommandDefinition {
  const task = (): Task => {
    const [args, options] = [syntax.processedArgs, syntax.opts()];
    return {
      inAgent: (terminal) => inAgent?.(terminal, args, options),
      run: (context) => run(context, args, options),
    };
  };
  return { name: syntax.name(), syntax, examples, task };
}

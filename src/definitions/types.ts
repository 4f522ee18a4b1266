import type { Context } from '../context';

export interface OptionDefinition {
  /** In commander's notation: `-f, --field <key>`. */
  flags: string;
  summary: string;
  choices?: readonly string[];
  /** May be given several times; its values arrive as a list. */
  repeatable?: boolean;
}

/** A command's module. It types its own arguments and options, which must match its definition. */
export interface CommandModule {
  run: (context: Context, args: never, options: never) => unknown;
}

/** The one description of a command, from which parsing, help, completion and the man page are made. */
export interface CommandDefinition {
  /** A space marks a subcommand: `store add`. */
  name: string;
  /** In commander's notation: `<name> [field]`. An argument called `name` completes to entry names. */
  args?: string;
  summary: string;
  options?: readonly OptionDefinition[];
  examples: readonly string[];
  /** What follows the first argument belongs to another program. */
  passThrough?: boolean;

  load: () => Promise<CommandModule>;
}

export interface CommandGroup {
  /** A group with no title is for pwm's own use, and left out of help and completion. */
  title?: string;
  commands: readonly CommandDefinition[];
}

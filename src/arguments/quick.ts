// Commander takes about as long to load as an unlocked `get` takes to run. This parses the plain forms of the
// quick commands from the same definitions, and leaves everything else, errors included, to commander.
import { COMMANDS } from '../definitions';
import { describeFlags, GLOBAL_OPTIONS } from '../definitions/options';
import type { CommandDefinition } from '../definitions/types';

export interface Invocation {
  /** Undefined for a bare `pwm`. */
  command?: CommandDefinition;
  args: unknown[];
  options: Record<string, unknown>;
}

export function parseQuickly(argv: string[]): Invocation | undefined {
  const words = [...argv];
  const invocation: Invocation = { args: [], options: {} };
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word.startsWith('-')) {
      const options = [...GLOBAL_OPTIONS, ...(invocation.command?.options ?? [])].map(describeFlags);
      const option = options.find(({ spellings }) => spellings.includes(word));
      const value = option?.takesValue
        ? words.shift()
        : option?.spellings.at(-1)?.startsWith('--no-') === false;
      if (!option || value === undefined || String(value).startsWith('-')) return undefined;
      invocation.options[option.key] = value;
    } else if (invocation.command) invocation.args.push(word);
    else {
      invocation.command = COMMANDS.find(({ name, quick }) => quick && name === word);
      if (!invocation.command) return undefined;
    }
  }
  const wanted = invocation.command?.args?.split(' ') ?? [];
  const required = wanted.filter((argument) => argument.startsWith('<')).length;
  const { length } = invocation.args;
  return invocation.command && length >= required && length <= wanted.length ? invocation : undefined;
}

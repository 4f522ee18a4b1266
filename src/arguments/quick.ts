// Commander takes about as long to load as an unlocked `get` takes to run. This parses the plain forms of the
// quick commands from the same definitions, and leaves everything else, errors included, to commander.

import { describeFlags, GLOBAL_OPTIONS } from '../definitions/options';
import { QUICK_COMMANDS } from '../definitions/quick';
import type { CommandDefinition } from '../definitions/types';

export interface Invocation {
  command: CommandDefinition;
  args: unknown[];
  options: Record<string, unknown>;
}

export function parseQuickly(argv: string[]): Invocation | undefined {
  const words = [...argv];
  const args: string[] = [];
  const options: Invocation['options'] = {};
  let command: CommandDefinition | undefined;
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word.startsWith('-')) {
      const known = [...GLOBAL_OPTIONS, ...(command?.options ?? [])].map(describeFlags);
      const option = known.find(({ spellings }) => spellings.includes(word));
      const value = option?.takesValue
        ? words.shift()
        : option?.spellings.at(-1)?.startsWith('--no-') === false;
      if (!option || value === undefined || String(value).startsWith('-')) return undefined;
      options[option.key] = value;
    } else if (command) args.push(word);
    else {
      command = QUICK_COMMANDS.find(({ name }) => name === word);
      if (!command) return undefined;
    }
  }
  const wanted = command?.args?.split(' ') ?? [];
  const required = wanted.filter((argument) => argument.startsWith('<')).length;
  return command && args.length >= required && args.length <= wanted.length
    ? { command, args, options }
    : undefined;
}

import { ENTRIES, HISTORY } from './entries';
import { EXCHANGE } from './exchange';
import { MAIN } from './main';
import { SCRIPTING } from './scripting';
import type { CommandDefinition, CommandGroup } from './types';
import { INTERNAL, STORES, UPKEEP } from './upkeep';

export const TAGLINE = 'a password manager that merges, and shares its files with the SequentialRead web app';

export const GROUPS: readonly CommandGroup[] = [
  MAIN,
  ENTRIES,
  HISTORY,
  SCRIPTING,
  EXCHANGE,
  STORES,
  UPKEEP,
  INTERNAL,
];

export const BARE: CommandDefinition = {
  name: '',
  summary: 'pick an entry, or start init',
  examples: [],
  load: () => import('../commands/bare'),
};

export const COMMANDS = GROUPS.flatMap((group) => group.commands);

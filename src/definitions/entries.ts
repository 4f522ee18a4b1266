import { CLIP, JSON_OUTPUT } from './options';
import type { CommandGroup, OptionDefinition } from './types';

const REPLACE: OptionDefinition = { flags: '--force', summary: 'replace an entry that has the new name' };

export const ENTRIES: CommandGroup = {
  title: 'Entries',
  commands: [
    {
      name: 'edit',
      args: '<name>',
      summary: 'change an entry in $VISUAL or $EDITOR',
      examples: ['pwm edit mail/work'],
      load: () => import('../commands/edit'),
    },
    {
      name: 'otp',
      args: '<name>',
      summary: "print an entry's one-time code",
      options: [CLIP, { flags: '--at <seconds>', summary: 'the code at this Unix time' }],
      examples: ['pwm otp mail/work --clip'],
      load: () => import('../commands/otp'),
    },
    {
      name: 'search',
      args: '<text>',
      summary: 'list the entries whose name or content holds a text',
      options: [{ flags: '--lines', summary: 'print the matching lines too' }, JSON_OUTPUT],
      examples: ['pwm search example.com'],
      load: () => import('../commands/search'),
    },
    {
      name: 'mv',
      args: '<name> <new-name>',
      summary: 'rename an entry, with its history',
      options: [REPLACE],
      examples: ['pwm mv github work/github'],
      load: () => import('../commands/mv'),
    },
    {
      name: 'cp',
      args: '<name> <new-name>',
      summary: "copy an entry's content",
      options: [REPLACE],
      examples: ['pwm cp wifi/home wifi/guest'],
      load: () => import('../commands/cp'),
    },
    {
      name: 'rm',
      args: '<name>',
      summary: 'delete an entry; `restore` undoes it',
      options: [
        { flags: '--purge', summary: 'also drop its contents from every store, for good' },
        { flags: '-f, --force', summary: 'also give up an entry of which no good copy is left' },
      ],
      examples: ['pwm rm old/forum'],
      load: () => import('../commands/rm'),
    },
  ],
};

export const HISTORY: CommandGroup = {
  title: 'History',
  commands: [
    {
      name: 'history',
      args: '<name>',
      summary: "list an entry's revisions",
      options: [
        { flags: '--purge', summary: 'drop the old contents from every store, for good' },
        JSON_OUTPUT,
      ],
      examples: ['pwm history github'],
      load: () => import('../commands/history'),
    },
    {
      name: 'restore',
      args: '<name>',
      summary: 'bring back a deleted entry, or an earlier version',
      options: [{ flags: '--rev <rev>', summary: 'this revision, not the previous one' }],
      examples: ['pwm restore github'],
      load: () => import('../commands/restore'),
    },
    {
      name: 'conflicts',
      summary: 'list entries with edits that could not be merged',
      options: [JSON_OUTPUT],
      examples: ['pwm conflicts'],
      load: () => import('../commands/conflicts'),
    },
    {
      name: 'resolve',
      args: '<name>',
      summary: 'settle a conflict; the other side stays in history',
      options: [{ flags: '--rev <rev>', summary: 'keep this revision, not the one shown' }],
      examples: ['pwm resolve github', 'pwm resolve github --rev 3f9a1c'],
      load: () => import('../commands/resolve'),
    },
  ],
};

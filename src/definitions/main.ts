import { BUCKET_PLACE, JSON_OUTPUT, NEW_PASSPHRASE, STORE_OPTIONS } from './options';
import { GET, LIST, SET } from './quick';
import type { CommandGroup } from './types';

export const MAIN: CommandGroup = {
  title: 'Main commands',
  commands: [
    {
      name: 'init',
      summary: 'create a vault, or join the one on a server or bucket',
      options: [
        ...STORE_OPTIONS,
        { flags: '--stretch', summary: 'put the passphrase through a slow, memory-hard step first' },
        {
          flags: '--force',
          summary: "create a vault although a store does not answer, or beside others' files",
        },
      ],
      examples: ['pwm init', 'pwm init --server https://pwm.example.org --discover-bucket'],
      load: () => import('../commands/init'),
    },
    {
      name: 'generate-passphrase',
      summary: 'print a random passphrase',
      options: [
        { flags: '-w, --words <count>', summary: 'how many words (default: 7)' },
        { flags: '-s, --separator <text>', summary: 'what goes between them (default: a space)' },
      ],
      examples: ['pwm generate-passphrase --words 8 --separator -'],
      load: () => import('../commands/generate-passphrase'),
    },
    SET,
    GET,
    LIST,
    {
      name: 'sync',
      summary: 'merge every entry with every store, both ways',
      options: [{ flags: '--dry-run', summary: 'say what would move, and write nothing' }, JSON_OUTPUT],
      examples: ['pwm sync'],
      load: () => import('../commands/sync'),
    },
    {
      name: 'recover',
      summary: 'restore a vault from whatever is left of it',
      options: [
        {
          flags: '--from <source>',
          summary: 'a folder, server URL, b2://bucket, s3://bucket, backup or localStorage dump',
          repeatable: true,
        },
        { flags: '--stdout', summary: 'print the entries as JSON, and write nothing' },
        { flags: '--name <name>', summary: 'also look this entry up by name', repeatable: true },
        { flags: '--names-file <file>', summary: 'also look up these names, one a line' },
        ...BUCKET_PLACE,
        { flags: '--stretch', summary: 'the vault was made with --stretch' },
        NEW_PASSPHRASE,
        { flags: '--stretch-new', summary: 'stretch the new passphrase' },
      ],
      examples: ['pwm recover --from https://pwm.example.org', 'pwm recover --from ./data --stdout'],
      load: () => import('../commands/recover'),
    },
  ],
};

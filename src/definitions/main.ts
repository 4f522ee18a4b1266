import { BUCKET_PLACE, CLIP, JSON_OUTPUT, NEW_PASSPHRASE, STORE_OPTIONS } from './options';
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
    {
      name: 'set',
      args: '<name>',
      summary: 'store a secret from stdin, a hidden prompt or the generator',
      options: [
        { flags: '-m, --multiline', summary: 'type several lines, and end with Ctrl-D' },
        { flags: '-f, --field <key>', summary: 'change one field and leave the rest' },
        { flags: '-g, --generate', summary: 'generate the password, or the field, and leave the rest' },
        { flags: '-l, --length <count>', summary: 'characters to generate (default: 24)' },
        { flags: '--no-symbols', summary: 'generate no symbols' },
        { flags: '--no-digits', summary: 'generate no digits' },
        { flags: '--chars <characters>', summary: 'generate from exactly these characters' },
        { flags: '--print', summary: 'print what was generated' },
        CLIP,
      ],
      examples: [
        'pwm set github',
        'pwm set github --field username',
        'pwm set bank --generate --length 20 --clip',
      ],
      quick: true,
      load: () => import('../commands/set'),
    },
    {
      name: 'get',
      args: '[name]',
      summary: 'print an entry or one field; with no name, pick one',
      options: [
        { flags: '-f, --field <key>', summary: 'one value; `password` is the first line' },
        { flags: '-n, --no-newline', summary: 'no newline after a field' },
        { flags: '--rev <rev>', summary: 'an earlier revision, from `pwm history`' },
        JSON_OUTPUT,
        CLIP,
        { flags: '--qr', summary: 'show the password or field as a QR code' },
      ],
      examples: ['pwm get github --clip', 'pwm get mail/work --field username'],
      quick: true,
      load: () => import('../commands/get'),
    },
    {
      name: 'list',
      args: '[prefix]',
      summary: "list the entries' names",
      options: [
        { flags: '--tree', summary: 'show folders as a tree' },
        { flags: '--deleted', summary: 'list deleted entries that can be restored' },
        JSON_OUTPUT,
      ],
      examples: ['pwm list mail/ --tree'],
      quick: true,
      load: () => import('../commands/list'),
    },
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

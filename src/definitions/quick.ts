// The commands that scripts call in loops. They have a small bundle of their own, which holds no other command.
import { CLIP, JSON_OUTPUT } from './options';
import type { CommandDefinition } from './types';

export const SET: CommandDefinition = {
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
  load: () => import('../commands/set'),
};

export const GET: CommandDefinition = {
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
  load: () => import('../commands/get'),
};

export const LIST: CommandDefinition = {
  name: 'list',
  args: '[prefix]',
  summary: "list the entries' names",
  options: [
    { flags: '--tree', summary: 'show folders as a tree' },
    { flags: '--deleted', summary: 'list deleted entries that can be restored' },
    JSON_OUTPUT,
  ],
  examples: ['pwm list mail/ --tree'],
  load: () => import('../commands/list'),
};

export const INJECT: CommandDefinition = {
  name: 'inject',
  summary: 'fill each {{ pwm://NAME#FIELD }} in a template',
  options: [
    { flags: '-i, --input <file>', summary: 'the template (default: stdin)' },
    { flags: '-o, --output <file>', summary: 'a private file to write (default: stdout)' },
  ],
  examples: ['pwm inject -i config.tpl -o config.yml'],
  load: () => import('../commands/inject'),
};

export const QUICK_COMMANDS = [SET, GET, LIST, INJECT];

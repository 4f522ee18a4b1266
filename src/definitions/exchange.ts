import { JSON_OUTPUT } from './options';
import type { CommandGroup } from './types';

const IMPORT_FORMATS = [
  'bitwarden',
  'keepass',
  '1password',
  'lastpass',
  'chrome',
  'firefox',
  'apple',
  'protonpass',
  'dashlane',
  'passman',
  'pass',
  'pwm',
  'csv',
];

export const EXCHANGE: CommandGroup = {
  title: 'Moving in and out',
  commands: [
    {
      name: 'import',
      args: '[file]',
      summary: "add another manager's export, a pass folder or a Passman vault",
      options: [
        { flags: '--dry-run', summary: 'list what would be added, and write nothing' },
        { flags: '--prefix <prefix>', summary: 'put everything in this folder' },
        { flags: '--format <format>', summary: "don't go by the content", choices: IMPORT_FORMATS },
        { flags: '--encoding <encoding>', summary: 'a legacy code page, such as windows-1251' },
        {
          flags: '--password-file <file>',
          summary: "read the export's or the Passman vault's password from a file",
        },
        { flags: '--key-file <file>', summary: "a KeePass database's key file" },
        { flags: '--passman <url>', summary: 'read from this Nextcloud server' },
        { flags: '--user <user>', summary: 'the Nextcloud user' },
        { flags: '--vault <vault>', summary: 'the Passman vault, if there are several' },
      ],
      examples: [
        'pwm import bitwarden.json --dry-run',
        'pwm import --passman https://cloud.example.org --user me',
      ],
      load: () => import('../commands/import'),
    },
    {
      name: 'export',
      summary: 'write all entries to one file',
      options: [
        {
          flags: '--format <format>',
          summary: 'json by default',
          choices: ['json', 'csv', 'bitwarden', 'kdbx', 'encrypted'],
        },
        { flags: '-o, --output <file>', summary: 'a private file to write (default: stdout)' },
        { flags: '--raw', summary: 'exact CSV cells, for another manager and not for a spreadsheet' },
        { flags: '--password-file <file>', summary: "read the KDBX file's password from a file" },
        { flags: '-y, --yes', summary: 'show plain text on a terminal without asking' },
      ],
      examples: ['pwm export --format encrypted -o vault.backup', 'pwm export --format kdbx -o vault.kdbx'],
      load: () => import('../commands/export'),
    },
    {
      name: 'share',
      args: '[name]',
      summary: 'make a one-time PrivateBin link',
      options: [
        { flags: '-f, --field <key>', summary: 'share only this field' },
        { flags: '--host <url>', summary: 'the PrivateBin server (default: the share-host setting)' },
        {
          flags: '--expire <time>',
          summary: '1day by default',
          choices: ['5min', '10min', '1hour', '1day', '1week', '1month', '1year', 'never'],
        },
        { flags: '--no-burn', summary: 'let the link be opened more than once' },
        { flags: '--ask-password', summary: 'protect the link with a password that you type' },
        { flags: '--password-file <file>', summary: 'or with one from a file' },
        { flags: '--revoke <delete-link>', summary: 'delete a paste; - reads the link from stdin' },
        JSON_OUTPUT,
      ],
      examples: ['pwm share wifi --field password --host https://bin.example.org'],
      load: () => import('../commands/share'),
    },
    {
      name: 'receive',
      args: '[link]',
      summary: 'open a PrivateBin link, given here or on stdin',
      options: [
        { flags: '--save <name>', summary: 'store it as a new entry, and print nothing' },
        { flags: '--password-file <file>', summary: "read the link's password from a file" },
      ],
      examples: ['pwm receive --save wifi'],
      load: () => import('../commands/receive'),
    },
  ],
};

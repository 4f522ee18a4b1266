import { JSON_OUTPUT, NEW_PASSPHRASE, STORE_OPTIONS } from './options';
import type { CommandGroup } from './types';

export const STORES: CommandGroup = {
  title: 'Stores',
  commands: [
    {
      name: 'status',
      summary: 'show the stores, their health and undelivered changes',
      options: [JSON_OUTPUT],
      examples: ['pwm status'],
      load: () => import('../commands/status'),
    },
    {
      name: 'store add',
      summary: 'add a server or bucket, or renew its keys, and sync',
      options: [...STORE_OPTIONS, { flags: '--force', summary: 'add it although it does not answer' }],
      examples: ['pwm store add --bucket my-vault --region us-west-004'],
      load: () => import('../commands/store-add'),
    },
    {
      name: 'store remove',
      args: '<store>',
      summary: 'stop using a store; its files stay there',
      examples: ['pwm store remove bucket'],
      load: () => import('../commands/store-remove'),
    },
    {
      name: 'store list',
      summary: 'list the stores',
      options: [JSON_OUTPUT],
      examples: ['pwm store list'],
      load: () => import('../commands/store-list'),
    },
    {
      name: 'verify',
      summary: 'check every copy on every store',
      options: [{ flags: '--repair', summary: 'mend what can be mended' }, JSON_OUTPUT],
      examples: ['pwm verify --repair'],
      load: () => import('../commands/verify'),
    },
    {
      name: 'serve',
      summary: 'run a companion server',
      options: [
        { flags: '--dir <folder>', summary: "the folder of files, such as the web app's data/" },
        { flags: '--port <port>', summary: 'the port; 0 picks a free one (default: 8073)' },
        { flags: '--host <address>', summary: 'the address to listen on (default: 127.0.0.1)' },
        { flags: '--tls-cert <file>', summary: 'serve https with this PEM certificate' },
        { flags: '--tls-key <file>', summary: "the certificate's key" },
        { flags: '--token-file <file>', summary: 'require this bearer token (or set PWM_SERVER_TOKEN)' },
        { flags: '--max-body <size>', summary: 'the largest file (default and most: 64M)' },
        { flags: '--quota <size>', summary: 'the most that the folder may hold' },
        { flags: '--rate-limit <count>', summary: 'the most requests a second from one address' },
        { flags: '--timeout <time>', summary: 'how long a client may stall (default: 10s)' },
      ],
      examples: ['pwm serve --dir ./data --port 8073'],
      load: () => import('../commands/serve'),
    },
  ],
};

export const UPKEEP: CommandGroup = {
  title: 'Safety and settings',
  commands: [
    {
      name: 'audit',
      summary: 'find weak, reused, old and breached passwords',
      options: [
        { flags: '--max-age <days>', summary: 'days after which a password is old (default: 365)' },
        { flags: '--breach-file <file>', summary: 'check against a Have I Been Pwned SHA-1 file' },
        { flags: '--online', summary: 'check through its range API, sending 5 digits of each hash' },
        JSON_OUTPUT,
      ],
      examples: ['pwm audit'],
      load: () => import('../commands/audit'),
    },
    {
      name: 'passwd',
      summary: 'move the vault to a new passphrase',
      options: [
        NEW_PASSPHRASE,
        { flags: '--stretch', summary: 'put the new passphrase through a slow, memory-hard step first' },
        { flags: '--no-stretch', summary: 'stop doing so' },
      ],
      examples: ['pwm passwd --stretch'],
      load: () => import('../commands/passwd'),
    },
    {
      name: 'web-passphrase',
      summary: 'print what to type into the web app for a stretched vault',
      options: [{ flags: '--stretch', summary: 'work it out with no vault on this machine' }],
      examples: ['pwm web-passphrase'],
      load: () => import('../commands/web-passphrase'),
    },
    {
      name: 'config get',
      args: '<key>',
      summary: 'print a setting',
      examples: ['pwm config get agent-timeout'],
      load: () => import('../commands/config-get'),
    },
    {
      name: 'config set',
      args: '<key> <value>',
      summary: 'change a setting',
      examples: ['pwm config set agent-auto-start true'],
      load: () => import('../commands/config-set'),
    },
    {
      name: 'config list',
      summary: 'list the settings',
      options: [JSON_OUTPUT],
      examples: ['pwm config list'],
      load: () => import('../commands/config-list'),
    },
    {
      name: 'completion',
      args: '<bash|zsh|fish>',
      summary: "print a shell's completion script",
      examples: ['source <(pwm completion bash)'],
      load: () => import('../commands/completion'),
    },
  ],
};

export const INTERNAL: CommandGroup = {
  commands: [
    {
      name: 'agent',
      summary: 'hold the keys',
      examples: [],
      load: () => import('../commands/internal/agent'),
    },
    {
      name: 'clear-clipboard',
      summary: 'clear the clipboard later',
      examples: [],
      load: () => import('../commands/internal/clear-clipboard'),
    },
    {
      name: 'complete',
      args: '<shell>',
      summary: 'complete the command line on stdin',
      examples: [],

      load: () => import('../commands/internal/complete'),
    },
    {
      name: 'man',
      summary: 'print the man page',
      examples: [],
      load: () => import('../commands/internal/man'),
    },
  ],
};

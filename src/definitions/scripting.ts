import { INJECT } from './quick';
import type { CommandGroup } from './types';

export const SCRIPTING: CommandGroup = {
  title: 'Unlocking and scripts',
  commands: [
    {
      name: 'unlock',
      summary: 'keep the vault unlocked until it is idle',
      options: [{ flags: '-t, --timeout <time>', summary: 'idle time, such as 90s or 8h (default: 15m)' }],
      examples: ['pwm unlock --timeout 1h'],
      load: () => import('../commands/unlock'),
    },
    {
      name: 'lock',
      summary: 'lock the vault now',
      examples: ['pwm lock'],
      load: () => import('../commands/lock'),
    },
    {
      name: 'run',
      args: '<command...>',
      summary: 'run a program with secrets in its environment',
      options: [
        {
          flags: '-e, --env <assignment>',
          summary: 'VAR=pwm://NAME or VAR=pwm://NAME#FIELD',
          repeatable: true,
        },
        {
          flags: '-f, --env-file <file>',
          summary: 'variables from a file; references are resolved',
          repeatable: true,
        },
      ],
      passThrough: true,
      examples: ['pwm run --env PGPASSWORD=pwm://db#password -- psql'],
      load: () => import('../commands/run'),
    },
    INJECT,
    {
      name: 'git-credential',
      args: '<get|store|erase>',
      summary: "serve as git's credential helper",
      examples: ["git config --global credential.helper '!pwm git-credential'"],
      load: () => import('../commands/git-credential'),
    },
  ],
};

// `pwm --help`: one screen, however many commands there are. `pwm help --all` lists the rest.
import type { CommandGroup } from '../commands/shared/define';
import { tableLines } from '../terminal/format';

const SECTIONS = {
  'Main commands:': ['init', 'generate-passphrase', 'set', 'get', 'list', 'sync', 'recover'],
  'Every day:': ['add', 'edit', 'otp', 'mv', 'rm', 'history', 'unlock'],
};

export function shortHelp(groups: CommandGroup[]): string {
  const commands = groups.flatMap((group) => group.commands);
  const row = (wanted: string): string[] => [
    `  ${wanted}`,
    commands.find(({ name }) => name === wanted)?.syntax.description() ?? '',
  ];
  const rows = Object.entries(SECTIONS).flatMap(([title, names]) => [[''], [title], ...names.map(row)]);
  return [
    ...tableLines([
      ['Usage: pwm [WORDS]', 'find a login, and copy from it'],
      ['       pwm COMMAND', 'add --help for its options and an example'],
      ...rows,
    ]),
    '',
    'Start with `pwm init`. `pwm help --all` lists every command and option.\n',
  ].join('\n');
}

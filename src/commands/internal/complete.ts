// Stdin: the text that bash will replace, a newline, the command line. Stdout: `files` or `words`, then the words.
import { keysFromAgent } from '../../agent/client';
import { MiB } from '../../common/limits';
import { printable } from '../../common/text';
import { Context } from '../../context';
import { COMMANDS, GROUPS } from '../../definitions';
import { describeFlags, GLOBAL_OPTIONS } from '../../definitions/options';
import type { CommandDefinition, OptionDefinition } from '../../definitions/types';
import { findPaths } from '../../home/paths';
import { SETTING_KEYS } from '../../home/settings';
import { readStdin } from '../../terminal/input';
import { printLines } from '../../terminal/output';
import { quoteForBash, splitCommandLine } from '../../terminal/shell-words';

interface Position {
  command?: CommandDefinition;
  /** The words that are not flags: part of a command's name, or its arguments once it is known. */
  plain: string[];
  /** The option whose value is being typed. */
  awaiting?: OptionDefinition;
  profile?: string;
}

const optionsOf = (command?: CommandDefinition): OptionDefinition[] => [
  ...(command?.options ?? []),
  ...GLOBAL_OPTIONS,
];

function locate(words: string[]): Position {
  const position: Position = { plain: [] };
  for (const word of words) {
    const { awaiting } = position;
    position.awaiting = undefined;
    if (awaiting?.flags.startsWith('--profile')) position.profile = word;
    if (awaiting) continue;
    if (word.startsWith('-')) {
      position.awaiting = optionsOf(position.command).find((option) => {
        const { spellings, takesValue } = describeFlags(option);
        return takesValue && spellings.includes(word);
      });
      continue;
    }
    position.plain.push(word);
    const named = position.command
      ? undefined
      : COMMANDS.find(({ name }) => name === position.plain.join(' '));
    if (named) [position.command, position.plain] = [named, []];
  }
  return position;
}

/** Only from the agent and the local store: pressing Tab must never prompt, wait, or keep the vault unlocked. */
async function entryNames(context: Context): Promise<string[]> {
  const keys = await keysFromAgent(context.paths, 'peek');
  return keys ? context.vaultOver(keys, []).names() : [];
}

async function candidates(
  { command, plain, awaiting, profile }: Position,
  typed: string,
): Promise<readonly string[] | 'files'> {
  if (awaiting) return /<(file|folder|source)>/.test(awaiting.flags) ? 'files' : (awaiting.choices ?? []);
  if (typed.startsWith('-'))
    return ['--help', ...optionsOf(command).flatMap((option) => describeFlags(option).spellings.slice(-1))];
  if (!command) {
    const names = GROUPS.flatMap(({ title, commands }) =>
      title ? commands.map(({ name }) => name.split(' ')) : [],
    );
    return names
      .filter((name) => plain.every((word, at) => name[at] === word))
      .flatMap((name) => name[plain.length] ?? []);
  }
  const argument = command.args?.split(' ')[plain.length]?.slice(1, -1) ?? '';
  if (command.passThrough || argument === 'file') return 'files';
  if (argument.includes('|')) return argument.split('|');
  if (argument === 'key') return SETTING_KEYS;
  const context = new Context({}, {}, await findPaths(profile));
  if (argument === 'store') return context.vaultFile.stores.map(({ name }) => name);
  return ['name', 'new-name', 'prefix'].includes(argument) ? entryNames(context) : [];
}

export async function run(_: Context, [shell]: [string]): Promise<void> {
  const [replaced = '', ...lines] = (await readStdin('the command line', MiB)).toString().split('\n');
  const { words, quote } = splitCommandLine(lines.join('\n'));
  const typed = words.pop() ?? '';
  const found = await candidates(locate(words.slice(1)), typed);
  if (found === 'files') {
    printLines(['files']);
    return;
  }
  // zsh and fish have matching rules of their own. A name with a control character cannot be offered safely.
  const offered = [...new Set(found)].filter(
    (word) => printable(word) === word && (shell !== 'bash' || word.startsWith(typed)),
  );
  const forBash = (word: string): string => replaced + quoteForBash(word.slice(typed.length), quote);
  printLines(['words', ...(shell === 'bash' ? offered.map(forBash) : offered)]);
}

import { Command, CommanderError, Help, Option, type CommandUnknownOpts } from '@commander-js/extra-typings';
import { version } from '../../package.json';
import { bareCommandLine } from '../commands/bare';
import type { CommandDefinition, CommandGroup, Task } from '../commands/shared/define';
import { refusal } from '../common/errors';
import type { GlobalOptions } from '../context';

export const TAGLINE = 'a password manager that merges, and shares its files with the SequentialRead web app';
const GLOBAL_HEADING = 'Options for every command:';

const program = new Command('pwm')
  .description(`pwm: ${TAGLINE}`)
  .version(version, '-V, --version', 'print the version')
  .helpOption('-h, --help', 'show this help')
  .addOption(new Option('--passphrase-file <file>', 'read the passphrase from a file'))
  .addOption(new Option('--profile <profile>', 'use another vault on this machine'))
  .addOption(new Option('--offline', 'skip the remote stores'))
  .addOption(new Option('--strict', 'exit 5 if a store was missed'))
  .addOption(new Option('--allow-http', 'accept plain http to another machine'))
  .helpCommand(false)
  .enablePositionalOptions()
  .exitOverride()
  .configureHelp({
    subcommandTerm: (command) => new Help().subcommandTerm(command).replace(' [options]', ''),
  })
  .addHelpText('after', '\nRun `pwm COMMAND --help` for its options and an example. Start with `pwm init`.');

export const GLOBAL_OPTIONS = program.options.slice(1).map((option) => option.helpGroup(GLOBAL_HEADING));

export interface Invocation {
  task: Task;
  options: GlobalOptions;
}

function attach(
  parent: CommandUnknownOpts,
  command: CommandUnknownOpts,
  examples: string[],
  hidden = false,
): void {
  parent.addCommand(command.copyInheritedSettings(parent), { hidden });
  const lines = examples.map((example) => `  ${example}`).join('\n');
  command.addHelpText('after', `\nExample${examples.length > 1 ? 's' : ''}:\n${lines}`);
  // They may stand anywhere on the line, and are read in one place.
  for (const option of GLOBAL_OPTIONS) {
    const event = `option:${option.name()}`;
    command
      .addOption(option)
      .on(event, (value?: string) => program.setOptionValue(option.attributeName(), value ?? true));
  }
}

function parentFor(name: string, { title = '', commands }: CommandGroup): CommandUnknownOpts {
  const existing = program.commands.find((command) => command.name() === name);
  if (existing) return existing;
  const members = commands.filter((command) => command.name.startsWith(`${name} `));
  const parent = new Command(name)
    .description(members.map((member) => member.name.split(' ')[1]).join(' | '))
    .helpGroup(`${title}:`);
  attach(
    program,
    parent,
    members.flatMap(({ examples }) => examples),
  );
  return parent;
}

function usageError(error: CommanderError, known: CommandUnknownOpts | undefined): Error {
  // What follows an unknown flag may be a secret, from someone who expected `--password=...` to exist.
  const message = error.message
    .replace(/^error: /, '')
    .replace(/^(unknown option '(?:--[\w-]*|-.)).*'/, "$1'");
  const cause = error.code === 'commander.help' ? `say which: ${known?.description() ?? ''}` : message;
  return refusal(cause, `See \`pwm ${known ? `${known.name()} ` : ''}--help\`.`);
}

/** Call it once. The parser that it returns is synchronous, so the agent's callers can share it. */
export function createParser(groups: CommandGroup[]): (argv: string[]) => Invocation {
  let [chosen, text]: [CommandDefinition | undefined, string] = [undefined, ''];
  program.configureOutput({ writeOut: (more) => (text += more), writeErr: () => undefined });
  for (const group of groups) {
    for (const definition of group.commands) {
      const { name, syntax, examples } = definition;
      const [first = '', second] = name.split(' ');
      if (second) attach(parentFor(first, group), syntax.name(second), examples);
      else
        attach(
          program,
          syntax.helpGroup(`${group.title ?? groups[0]?.title ?? ''}:`),
          examples,
          !group.title,
        );
      syntax.action(() => void (chosen = definition));
    }
  }

  const inCaller = (run: Task['run']): Task => ({ inAgent: () => undefined, run });
  function taskFor(argv: string[]): Task {
    text = '';
    try {
      program.parse(argv[0] === 'help' ? [...argv.slice(1), '--help'] : argv, { from: 'user' });
      if (chosen) return chosen.task();
    } catch (error) {
      if (!(error instanceof CommanderError)) throw error;
      if (error.exitCode === 0) return inCaller(({ terminal }) => terminal.print(text));
      const known = program.commands.find((command) => command.name() === program.args[0]);
      if (error.code !== 'commander.help' || known) throw usageError(error, known);
    }
    return inCaller((context) => taskFor(bareCommandLine(context)).run(context));
  }
  return (argv) => ({ task: taskFor(argv), options: program.opts() });
}

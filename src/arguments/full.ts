import { Command, CommanderError, Help, Option } from 'commander';
import { version } from '../../package.json';
import { refusal } from '../common/errors';
import { BARE, GROUPS, TAGLINE } from '../definitions';
import { GLOBAL_OPTIONS } from '../definitions/options';
import type { CommandDefinition, OptionDefinition } from '../definitions/types';
import { print } from '../terminal/output';
import type { Invocation } from './quick';

function optionFrom({ flags, summary, choices, repeatable }: OptionDefinition): Option {
  const option = new Option(flags, summary);
  if (choices) option.choices(choices);
  if (repeatable) option.argParser((value, earlier: string[] | undefined) => [...(earlier ?? []), value]);
  return option;
}

function addGlobalOptions(command: Command): Command {
  for (const option of GLOBAL_OPTIONS)
    command.addOption(optionFrom(option).helpGroup('Options for every command:'));
  return command;
}

function examplesText(examples: readonly string[]): string {
  return `\nExample${examples.length > 1 ? 's' : ''}:\n${examples.map((example) => `  ${example}`).join('\n')}`;
}

function parentFor(program: Command, name: string, title: string): Command {
  const existing = program.commands.find((command) => command.name() === name);
  if (existing) return existing;
  const members = GROUPS.flatMap(({ commands }) => commands).filter((command) =>
    command.name.startsWith(`${name} `),
  );
  return addGlobalOptions(program.command(name))
    .description(members.map((member) => member.name.split(' ')[1]).join(' | '))
    .helpGroup(title)
    .addHelpText('after', examplesText(members.flatMap(({ examples }) => examples)));
}

function buildProgram(onInvocation: (invocation: Invocation) => void): Command {
  const program = new Command('pwm')
    .description(`pwm: ${TAGLINE}`)
    .version(version, '-V, --version', 'print the version')
    .helpOption('-h, --help', 'show this help')
    .helpCommand(false)
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({ writeOut: print, writeErr: () => undefined })
    .configureHelp({
      subcommandTerm: (command) => new Help().subcommandTerm(command).replace(' [options]', ''),
    })
    .addHelpText(
      'after',
      '\nRun `pwm COMMAND --help` for its options and an example. Start with `pwm init`.',
    );
  addGlobalOptions(program);

  const declare = (definition: CommandDefinition, title: string | undefined): void => {
    const [first = '', second] = definition.name.split(' ');
    const command = second
      ? parentFor(program, first, `${title ?? ''}:`).command(second)
      : program.command(first, { hidden: !title }).helpGroup(`${title ?? GROUPS[0]?.title ?? ''}:`);
    command.description(definition.summary).passThroughOptions(definition.passThrough ?? false);
    if (definition.args) command.arguments(definition.args);
    for (const option of definition.options ?? []) command.addOption(optionFrom(option));
    addGlobalOptions(command).addHelpText('after', examplesText(definition.examples));
    command.action(() => {
      // Commander fills in `true` for a `--no-` flag that was not given.
      const given = Object.entries(command.optsWithGlobals()).filter(
        ([key]) => command.getOptionValueSourceWithGlobals(key) === 'cli',
      );
      const args = (command.processedArgs as unknown[]).filter((argument) => argument !== undefined);
      onInvocation({ command: definition, args, options: Object.fromEntries(given) });
    });
  };
  for (const { title, commands } of GROUPS) for (const definition of commands) declare(definition, title);
  return program;
}

/** Undefined if help or the version was asked for, and is printed. */
export function parseFully(argv: string[]): Invocation | undefined {
  let invocation: Invocation | undefined;
  const program = buildProgram((parsed) => (invocation = parsed));
  try {
    program.parse(argv[0] === 'help' ? [...argv.slice(1), '--help'] : argv, { from: 'user' });
    return invocation;
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return undefined;
    const known = program.commands.find((command) => command.name() === program.args[0]);
    if (error.code === 'commander.help' && !known)
      return { command: BARE, args: [], options: program.opts() };
    // What follows an unknown flag may be a secret, from someone who expected `--password=...` to exist.
    const message = error.message
      .replace(/^error: /, '')
      .replace(/^(unknown option '(?:--[\w-]*|-.)).*'/, "$1'");
    const cause = error.code === 'commander.help' ? `say which: ${known?.description() ?? ''}` : message;
    throw refusal(cause, `See \`pwm ${known ? `${known.name()} ` : ''}--help\`.`);
  }
}

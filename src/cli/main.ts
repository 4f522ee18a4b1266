// The bundle with every command.
import { GROUPS } from '../commands';
import { agentCommand } from './agent';
import { completeCommand } from './complete';
import { manCommand } from './man';
import { createParser, type Parser } from './parser';
import { runHere } from './run-here';

const parse: Parser = createParser([
  ...GROUPS,
  { commands: [agentCommand((argv) => parse(argv)), completeCommand, manCommand] },
]);

export const main = (argv: string[]): Promise<number> => runHere(parse, argv);

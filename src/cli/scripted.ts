// The same program with only the commands that scripts fetch secrets with, which loads in half the time.
import { getCommand } from '../commands/get';
import { injectCommand } from '../commands/inject';
import { runCommand } from '../commands/run';
import { createParser } from './parser';
import { runHere } from './run-here';

export const main = (argv: string[]): Promise<number> =>
  runHere(createParser([{ commands: [getCommand, injectCommand, runCommand] }]), argv);

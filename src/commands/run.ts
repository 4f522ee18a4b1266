import { isUtf8 } from 'node:buffer';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { causeOf, errorCode, refusal } from '../common/errors';
import { Limit } from '../common/limits';
import { readUserText } from '../common/read';
import { quote } from '../common/text';
import { parseEnvFile, VARIABLE_NAME } from '../content/env-file';
import { isReference, parseReference } from '../content/references';
import type { Context } from '../context';
import { warn } from '../terminal/output';
import { isTerminal } from '../terminal/tty';
import { resolveReferences } from './shared/read-entry';

interface Options {
  env?: string[];
  envFile?: string[];
}

const PASSED_ON = ['SIGTERM', 'SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGUSR1', 'SIGUSR2'] as const;

function parseAssignment(assignment: string): [string, string] {
  const [, name = '', value = ''] = /^([^=]*)=(.*)$/s.exec(assignment) ?? [];
  if (VARIABLE_NAME.test(name) && isReference(value)) return [name, value];
  throw refusal(
    '--env takes VAR=pwm://NAME or VAR=pwm://NAME#FIELD',
    'Put plain values in the environment or in --env-file.',
  );
}

async function environmentFor(
  context: Context,
  { env = [], envFile = [] }: Options,
): Promise<NodeJS.ProcessEnv> {
  const fromFiles = envFile.flatMap((path) => [
    ...parseEnvFile(readUserText(path, 'the env file', Limit.contentBytes), quote(path)),
  ]);
  const variables = new Map([...Object.entries(process.env), ...fromFiles, ...env.map(parseAssignment)]);
  const referring = [...variables].filter(([, value = '']) => isReference(value));
  const values = await resolveReferences(
    context,
    referring.map(([, value = '']) => parseReference(value)),
  );
  referring.forEach(([name], position) => {
    const bytes = values[position] ?? Buffer.of();
    variables.set(name, isUtf8(bytes) ? bytes.toString() : '\0');
  });
  for (const [name] of [...variables].filter(([, value]) => value?.includes('\0'))) {
    throw refusal(
      `the value for ${name} is binary, which a variable cannot hold`,
      'Write it to a file with `pwm get`.',
    );
  }
  return Object.fromEntries(variables);
}

/** Ends this process as the program ended. */
function endLike(status: number | null, signal: NodeJS.Signals | null): never {
  // Node takes SIGUSR1 as a call for its debugger.
  if (signal && signal !== 'SIGUSR1') process.removeAllListeners(signal).kill(process.pid, signal);
  process.exit(status ?? 128 + (signal ? constants.signals[signal] : 0));
}

export async function run(
  context: Context,
  [[program = '', ...args]]: [string[]],
  options: Options,
): Promise<void> {
  const env = await environmentFor(context, options);
  context.report();
  try {
    for (const signal of PASSED_ON) {
      // A terminal sends these to the program itself, and a second one often means "stop without cleaning up".
      const isFromKeyboard = isTerminal(0) && (signal === 'SIGINT' || signal === 'SIGQUIT');
      process.on(signal, () => isFromKeyboard || child.kill(signal));
    }
    const child = spawn(program, args, { env, stdio: 'inherit' });
    endLike(...((await once(child, 'exit')) as [number | null, NodeJS.Signals | null]));
  } catch (error) {
    warn(
      `cannot run ${quote(program)}: ${errorCode(error) === 'E2BIG' ? 'a value is too large for a variable' : causeOf(error)}`,
      undefined,
      'red',
    );
    // As a shell would.
    process.exit(errorCode(error) === 'ENOENT' ? 127 : 126);
  }
}

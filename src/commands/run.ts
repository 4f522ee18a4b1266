import { isUtf8 } from 'node:buffer';
import { Command } from '@commander-js/extra-typings';
import { refusal } from '../common/errors';
import { Limit } from '../common/limits';
import { readUserText } from '../common/read';
import { quote } from '../common/text';
import { parseEnvFile, VARIABLE_NAME } from '../content/env-file';
import { isReference, parseReference } from '../content/references';
import type { Context } from '../context';
import { becomeProgram } from '../terminal/program';
import { defineCommand } from './shared/define';
import { repeatable } from './shared/options';
import { resolveReferences } from './shared/read-entry';

const syntax = new Command('run')
  .description('run a program with secrets in its environment')
  .argument('<command...>')
  .option('-e, --env <assignment>', 'VAR=pwm://NAME or VAR=pwm://NAME#FIELD', repeatable)
  .option('-f, --env-file <file>', 'variables from a file; references are resolved', repeatable)
  .passThroughOptions();

type Options = ReturnType<typeof syntax.opts>;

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
  const variables = new Map([
    ...Object.entries(context.environment),
    ...fromFiles,
    ...env.map(parseAssignment),
  ]);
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

export const runCommand = defineCommand(syntax, {
  examples: ['pwm run --env PGPASSWORD=pwm://db#password -- psql'],
  async run(context, [command], options) {
    const env = await environmentFor(context, options);
    await context.report();
    await becomeProgram(context.terminal, command, env);
  },
});

// Questions go to the controlling terminal, never through stdin or stdout.
import { openSync } from 'node:fs';
import { ReadStream, WriteStream } from 'node:tty';
import type * as Inquirer from '@inquirer/prompts';
import { refusal } from '../common/errors';
import { printable } from '../common/text';
import { fuzzyFilter } from './fuzzy';
import { TERMINAL_DEVICES } from './tty';

async function onTerminal<T>(
  ask: (inquirer: typeof Inquirer, streams: { input: ReadStream; output: WriteStream }) => Promise<T>,
): Promise<T> {
  const inquirer = await import('@inquirer/prompts');
  const streams = {
    input: new ReadStream(openSync(TERMINAL_DEVICES.input, 'r+')),
    output: new WriteStream(openSync(TERMINAL_DEVICES.output, 'r+')),
  };
  try {
    return await ask(inquirer, streams);
  } finally {
    streams.input.destroy();
    streams.output.destroy();
  }
}

export function askSecret(message: string): Promise<string> {
  return onTerminal(({ password }, streams) => password({ message }, streams));
}

export async function askSecretTwice(message: string): Promise<string> {
  const first = await askSecret(message);
  if (first !== (await askSecret('Once more:')))
    throw refusal('the two did not match, so nothing was changed', 'Try again.');
  return first;
}

export function askText(message: string): Promise<string> {
  return onTerminal(({ input }, streams) => input({ message, required: true }, streams));
}

export function askYesNo(message: string, byDefault: boolean): Promise<boolean> {
  return onTerminal(({ confirm }, streams) => confirm({ message, default: byDefault }, streams));
}

export function pickName(names: string[]): Promise<string> {
  const source = (typed: string | undefined): { name: string; value: string }[] =>
    fuzzyFilter(typed ?? '', names)
      .slice(0, 200)
      .map((name) => ({ name: printable(name), value: name }));
  return onTerminal(({ search }, streams) => search({ message: 'Entry:', source, pageSize: 12 }, streams));
}

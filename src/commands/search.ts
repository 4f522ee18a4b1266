import { Exit, PwmError, refusal } from '../common/errors';
import { unarmour } from '../content/binary';
import type { Context } from '../context';
import { printJson, printLines } from '../terminal/output';
import { progressBar } from '../terminal/progress';
import { compareNames } from '../vault/merge/index-rows';
import { visitAll } from './shared/read-entry';

export async function run(
  context: Context,
  [text]: [string],
  options: { lines?: boolean; json?: boolean },
): Promise<void> {
  if (text === '') throw refusal('the text to search for is empty', '`pwm list` shows every name.');
  const fold = (anything: string): string => anything.normalize().toLowerCase();
  const wanted = fold(text);
  const matches = (candidate: string): boolean => fold(candidate).includes(wanted);
  const hits: { name: string; lines?: string[] }[] = [];
  const incomplete = await visitAll(
    await context.openVault(),
    ({ name, content }) => {
      const inContent = matches(content) && !unarmour(content);
      if (!inContent && !matches(name)) return;
      hits.push(
        options.lines ? { name, lines: inContent ? content.split(/\r?\n/).filter(matches) : [] } : { name },
      );
    },
    progressBar('Searching'),
  );
  hits.sort((a, b) => compareNames(a.name, b.name));
  if (options.json) printJson(hits);
  else
    printLines(
      hits.flatMap(({ name, lines }) => (lines?.length ? lines.map((line) => `${name}: ${line}`) : [name])),
    );
  if (incomplete) throw incomplete;
  // The text is not repeated: people search for passwords.
  if (hits.length === 0) throw new PwmError(Exit.notFound, 'no entry matches');
}

import { Limit } from '../common/limits';
import { readUserText } from '../common/read';
import { decodeText } from '../common/text';
import { parseTemplate } from '../content/references';
import type { Context } from '../context';
import { readStdin } from '../terminal/input';
import { writeOutput } from '../terminal/output-file';
import { resolveReferences } from './shared/read-entry';

export async function run(
  context: Context,
  _: [],
  { input = '-', output }: { input?: string; output?: string },
): Promise<void> {
  const what = 'the template';
  const template =
    input === '-'
      ? decodeText(await readStdin(what, Limit.fileBytes), what)
      : readUserText(input, what, Limit.fileBytes);
  const parts = parseTemplate(template);
  const values = (
    await resolveReferences(
      context,
      parts.filter((part) => typeof part !== 'string'),
    )
  ).reverse();
  context.report();
  await writeOutput(
    output,
    Buffer.concat(
      parts.map((part) => (typeof part === 'string' ? Buffer.from(part) : (values.pop() ?? Buffer.of()))),
    ),
  );
}

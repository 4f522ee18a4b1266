import { Command } from '@commander-js/extra-typings';
import { Limit } from '../common/limits';
import { decodeText, quote } from '../common/text';
import { parseTemplate } from '../content/references';
import { defineCommand } from './shared/define';
import { resolveReferences } from './shared/read-entry';

const syntax = new Command('inject')
  .description('fill each {{ pwm://NAME#FIELD }} in a template')
  .option('-i, --input <file>', 'the template (default: stdin)')
  .option('-o, --output <file>', 'a private file to write (default: stdout)');

export const injectCommand = defineCommand(syntax, {
  examples: ['pwm inject -i config.tpl -o config.yml'],
  inAgent: () => 'reads',
  async run(context, _, { input = '-', output }) {
    const what = 'the template';
    const template =
      input === '-'
        ? decodeText(await context.terminal.readStdin(what, Limit.fileBytes), what)
        : decodeText(
            await context.terminal.readFile(input, what, Limit.fileBytes),
            `${what} ${quote(input)}`,
          );
    const parts = parseTemplate(template);
    const values = (
      await resolveReferences(
        context,
        parts.filter((part) => typeof part !== 'string'),
      )
    ).reverse();
    await context.report();
    await context.terminal.writeOutput(
      output,
      Buffer.concat(
        parts.map((part) => (typeof part === 'string' ? Buffer.from(part) : (values.pop() ?? Buffer.of()))),
      ),
    );
  },
});

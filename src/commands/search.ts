import { Command } from '@commander-js/extra-typings';
import { Exit, PwmError, refusal } from '../common/errors';
import { unarmour } from '../content/binary';
import { compareNames } from '../vault/merge/index-rows';
import { defineCommand } from './shared/define';
import { visitAll } from './shared/read-entry';

const syntax = new Command('search')
  .description('list the entries whose name or content holds a text')
  .argument('<text>')
  .option('--lines', 'print the matching lines too')
  .option('--json', 'print JSON');

export const searchCommand = defineCommand(syntax, {
  examples: ['pwm search example.com'],
  inAgent: () => 'reads',
  async run(context, [text], options) {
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
      context.terminal.progressBar('Searching'),
    );
    hits.sort((a, b) => compareNames(a.name, b.name));
    if (options.json) context.terminal.printJson(hits);
    else
      context.terminal.printLines(
        hits.flatMap(({ name, lines }) => (lines?.length ? lines.map((line) => `${name}: ${line}`) : [name])),
      );
    if (incomplete) throw incomplete;
    // The text is not repeated: people search for passwords.
    if (hits.length === 0) throw new PwmError(Exit.notFound, 'no entry matches');
  },
});

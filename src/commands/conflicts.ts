import type { Context } from '../context';
import { confirmOnTerminal, printJson, printTable } from '../terminal/output';
import { progressBar } from '../terminal/progress';
import { compareNames } from '../vault/merge/index-rows';
import { visitAll } from './shared/read-entry';

export async function run(context: Context, _: [], options: { json?: boolean }): Promise<void> {
  const found: { name: string; shown: string[]; others: string[] }[] = [];
  const incomplete = await visitAll(
    await context.openVault(),
    ({ name, shown, conflicts }) => {
      if (conflicts.length > 0)
        found.push({ name, shown: shown.map(({ id }) => id), others: conflicts.map(({ id }) => id) });
    },
    progressBar('Reading'),
  );
  found.sort((a, b) => compareNames(a.name, b.name));
  if (options.json) printJson(found);
  else
    printTable(
      found.map(({ name, shown, others }) => [
        name,
        `shown ${shown.join('+')}`,
        `other ${others.join(', ')}`,
      ]),
    );
  if (incomplete) throw incomplete;
  confirmOnTerminal(
    found.length > 0
      ? 'Compare with `pwm get NAME --rev REV`, then run `pwm resolve NAME [--rev REV]`.'
      : 'No conflicts.',
  );
}

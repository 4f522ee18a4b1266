import { Exit, PwmError } from '../common/errors';
import { count } from '../common/text';
import type { Context } from '../context';
import { printJson, printLines, printTable } from '../terminal/output';
import { progressBar } from '../terminal/progress';
import { compareNames } from '../vault/merge/index-rows';
import { survey } from '../vault/replication/survey';
import { describeSubject, endSurvey } from './shared/survey-ending';

export async function run(
  context: Context,
  _: [],
  { repair = false, json }: { repair?: boolean; json?: boolean },
): Promise<void> {
  const vault = await context.openVault({ insist: true });
  const result = await survey(vault, {
    dryRun: !repair,
    thorough: true,
    onProgress: progressBar('Verifying'),
  });
  const problems = result.findings
    .map(({ fixable, ...finding }) => ({ ...finding, repaired: repair && fixable }))
    .sort((a, b) => compareNames(a.name ?? '', b.name ?? ''));
  const missed = [...vault.report.missed.keys()];

  if (json) printJson({ entries: result.entries, problems, missed });
  else {
    printTable(
      problems.map(({ name, store, problem, repaired }) => [
        problem,
        describeSubject(name),
        store ?? 'index',
        repaired ? 'repaired' : '',
      ]),
    );
    const stores = count(1 + vault.setup.remotes.length - missed.length, 'store');
    printLines([
      `Checked ${count(result.entries, 'entry', 'entries')} on ${stores}: ${count(problems.length, 'problem')}.`,
    ]);
  }
  endSurvey(context, result);
  const left = problems.filter(({ repaired }) => !repaired).length;
  if (left > 0) {
    const hint = repair
      ? 'Files from a newer pwm need that release to mend them.'
      : 'Run `pwm verify --repair`.';
    throw new PwmError(Exit.failure, `${count(left, 'problem')} to mend`, hint);
  }
}

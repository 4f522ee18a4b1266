import { count } from '../common/text';
import type { Context } from '../context';
import { printJson, printLines } from '../terminal/output';
import { progressBar } from '../terminal/progress';
import { survey } from '../vault/replication/survey';
import { endSurvey } from './shared/survey-ending';

export async function run(
  context: Context,
  _: [],
  { dryRun = false, json }: { dryRun?: boolean; json?: boolean },
): Promise<void> {
  const vault = await context.openVault({ insist: true });
  const result = await survey(vault, { dryRun, onProgress: progressBar('Syncing') });
  const { entries, conflicts, lost, traffic, findings } = result;
  const local = vault.setup.local.name;
  const stores = vault.setup.remotes.map(({ name }) => ({
    name,
    sent: traffic.get(name)?.sent ?? 0,
    received: traffic.get(name)?.received ?? 0,
    indexUpdated: findings.some(
      (finding) => finding.name === null && finding.store === name && finding.fixable,
    ),
    error: vault.report.missed.get(name)?.message ?? null,
  }));
  const updated = traffic.get(local)?.sent ?? 0;

  if (json) printJson({ dryRun, entries, updated, stores, conflicts, lost });
  else {
    const [sent, received, changed] = dryRun
      ? ['to send', 'to receive', 'to update']
      : ['sent', 'received', 'updated'];
    const lines = stores.map((store) => {
      const moved = `${store.sent} ${sent}, ${store.received} ${received}${store.indexUpdated ? `, index ${changed}` : ''}`;
      if (store.error) return `${store.name}: missed, as it ${store.error} (${moved})`;
      return `${store.name}: ${store.sent + store.received > 0 || store.indexUpdated ? moved : 'up to date'}`;
    });
    printLines([`local: ${count(entries, 'entry', 'entries')}, ${updated} ${changed}`, ...lines]);
  }
  endSurvey(context, result);
}

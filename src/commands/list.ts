import { forEachAtOnce } from '../common/concurrency';
import type { Context } from '../context';
import { printJson, printLines } from '../terminal/output';
import { treeLines } from '../terminal/tree';
import type { Vault } from '../vault/vault';

async function restorable(vault: Vault): Promise<string[]> {
  const { previousContent } = await import('../vault/operations');
  const names = await vault.names(false);
  const gone = new Set<string>();
  await forEachAtOnce(names, async (name) => {
    const entry = await vault.find(name);
    if (entry && (entry.content !== undefined || previousContent(entry) === undefined)) gone.add(name);
  });
  return names.filter((name) => !gone.has(name));
}

export async function run(
  context: Context,
  [prefix = '']: [string?],
  options: { tree?: boolean; deleted?: boolean; json?: boolean },
): Promise<void> {
  const vault = await context.openVault();
  const names = (await (options.deleted ? restorable(vault) : vault.names())).filter((name) =>
    name.startsWith(prefix),
  );
  if (options.json) printJson(names.map((name) => ({ name })));
  else printLines(options.tree ? treeLines(names) : names);
}

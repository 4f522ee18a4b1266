import type { Context } from '../context';
import { requireVault } from '../home/unlock';
import { addressOf } from '../home/vault-file';
import { printJson, printTable } from '../terminal/output';

export function run({ paths, vaultFile }: Context, _: [], options: { json?: boolean }): void {
  requireVault(paths, vaultFile);
  const remotes = vaultFile.stores.map((store) => ({
    name: store.name,
    kind: store.kind,
    address: addressOf(store),
  }));
  const stores = [{ name: 'local', kind: 'folder', address: paths.data }, ...remotes];
  if (options.json) printJson(stores);
  else printTable(stores.map(({ name, address }) => [name, address]));
}

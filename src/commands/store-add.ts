import { refusal } from '../common/errors';
import { count } from '../common/text';
import type { Context } from '../context';
import { addressOf } from '../home/vault-file';
import { tell } from '../terminal/output';
import { attach, connectNamed } from './shared/attach';
import { storesFrom, type StoreFlags } from './shared/store-flags';

export async function run(context: Context, _: [], options: StoreFlags & { force?: boolean }): Promise<void> {
  const { keys } = (await context.openVault()).setup;
  const stores = await storesFrom(context, options, options.server === undefined);
  if (stores.length === 0)
    throw refusal('no store was named', 'Pass --server URL, or --bucket NAME --region REGION.');
  const trial = context.vaultOver(
    keys,
    stores.map((store) => connectNamed(context, store)),
  );
  await trial.index.fetchRemotes();
  if (!options.force) trial.stores.requireEveryStore('It was not added. Check it, or pass --force.');
  const { entries } = await attach(context, keys, stores, options.force);
  tell(
    `Added ${stores.map(({ address }) => addressOf(address)).join(' and ')}. The vault has ${count(entries, 'entry', 'entries')}.`,
  );
}

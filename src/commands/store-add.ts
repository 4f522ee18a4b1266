import { refusal } from '../common/errors';
import { count } from '../common/text';
import { addressOf } from '../home/vault-file';
import { attach, connectNamed } from './shared/attach';
import { defineCommand } from './shared/define';
import { commandWithStoreFlags, storesFrom } from './shared/store-flags';

const syntax = commandWithStoreFlags('store add')
  .description('add a server, bucket or folder, or renew its keys, and sync')
  .option('--force', 'add it although it does not answer');

export const storeAddCommand = defineCommand(syntax, {
  examples: ['pwm store add --bucket my-vault --region us-west-004'],
  async run(context, _, options) {
    const { keys } = (await context.openVault()).setup;
    const stores = await storesFrom(
      context,
      options,
      options.server === undefined && options.folder === undefined,
    );
    if (stores.length === 0)
      throw refusal(
        'no store was named',
        'Pass --server URL, --folder DIR, or --bucket NAME --region REGION.',
      );
    const trial = context.vaultOver(
      keys,
      stores.map((store) => connectNamed(context, store)),
      { onlyLooks: true },
    );
    await trial.index.fetchRemotes();
    if (!options.force) trial.stores.requireEveryStore('It was not added. Check it, or pass --force.');
    const { entries } = await attach(context, keys, stores, options.force);
    context.terminal.tell(
      `Added ${stores.map(({ address }) => addressOf(address)).join(' and ')}. The vault has ${count(entries, 'entry', 'entries')}.`,
    );
  },
});

import { resolve } from 'node:path';
import { Command } from '@commander-js/extra-typings';
import { refusal } from '../common/errors';
import { quote } from '../common/text';
import { RemoteNotes } from '../home/ledger';
import { addressOf } from '../home/vault-file';
import { defineCommand } from './shared/define';

const syntax = new Command('store remove')
  .description('stop using a store; its files stay there')
  .argument('<store>');

export const storeRemoveCommand = defineCommand(syntax, {
  examples: ['pwm store remove bucket'],
  async run(context, [given]) {
    const wanted = given.replace(/^(b2|s3):\/\/|\/+$/g, '');
    const { stores } = context.vaultFile;
    const store =
      stores.find(({ name }) => name === wanted) ??
      stores.find(
        (record) =>
          [wanted, resolve(given)].includes(addressOf(record)) ||
          (record.kind === 'bucket' && record.bucket === wanted),
      );
    if (!store) throw refusal(`there is no remote store ${quote(given)}`, '`pwm store list` shows them.');
    await context.updateVaultFile((file) => ({
      ...file,
      stores: file.stores.filter(({ name }) => name !== store.name),
    }));
    new RemoteNotes(context.paths.state, store.name).clear();
    context.terminal.tell(`Removed the ${store.name}. The files at ${addressOf(store)} stay there.`);
  },
});

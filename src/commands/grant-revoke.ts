import { Command } from '@commander-js/extra-typings';
import { Exit, PwmError } from '../common/errors';
import { quote } from '../common/text';
import { addressOf } from '../home/vault-file';
import { revokeGrant } from '../vault/grants/operations';
import { defineCommand } from './shared/define';

const syntax = new Command('grant revoke')
  .description('end a grant, and list the entries that its token could read')
  .argument('<grant>');

export const grantRevokeCommand = defineCommand(syntax, {
  examples: ['pwm grant revoke deploy'],
  inAgent: () => 'writes',
  async run(context, [name]) {
    const vault = await context.openVault({ insist: true });
    const { missed, addresses, exposed } = await revokeGrant(vault, name, context.storeNames);
    context.terminal.tell(
      `The token of ${quote(name)} could read these entries. Change the secrets that they held:`,
    );
    context.terminal.printLines(exposed);
    const here = context.vaultFile.stores.map(addressOf);
    const elsewhere = addresses.filter((address) => !here.includes(address));
    if (elsewhere.length > 0) {
      context.terminal.warn(
        `the token also names ${elsewhere.map(quote).join(' and ')}, which this machine does not use`,
        'Unless that is another address of a store here, run `pwm sync` on a machine that does.',
      );
    }
    if (missed.length === 0 && here.length > 0) return;
    const stores = missed.map((store) => `the ${store}`).join(' and ') || 'its stores';
    throw new PwmError(
      Exit.unreachable,
      `revoked here, but the token may still work on ${stores}`,
      'pwm finishes this when it reaches them. Run the same command again to be sure.',
    );
  },
});

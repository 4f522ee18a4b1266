import { Exit, PwmError, refusal } from '../common/errors';
import { count } from '../common/text';
import { passphraseBits } from '../content/strength';
import type { Context } from '../context';
import { rememberedMarker } from '../home/ledger';
import { hasVault, keysOf, opensVault, wrongPassphrase } from '../home/unlock';
import { boundTo } from '../home/vault-file';
import { noPassphrase, promptPassphrase } from '../terminal/passphrase';
import { askSecret } from '../terminal/prompts';
import { hasTerminal } from '../terminal/tty';
import type { Keys } from '../vault/crypto/keys';
import { VaultMoved } from '../vault/merge/document';
import { attach, connectNamed } from './shared/attach';
import { defineCommand } from './shared/define';
import { choosePassphrase, offerStretch, warnIfWeak } from './shared/new-passphrase';
import { commandWithStoreFlags, storesFrom, type NamedStore } from './shared/store-flags';

const syntax = commandWithStoreFlags('init')
  .description('create a vault, or join the one on a server or bucket')
  .option('--stretch', 'put the passphrase through a slow, memory-hard step first')
  .option('--force', "create a vault although a store does not answer, or beside others' files");

type Options = ReturnType<typeof syntax.opts>;

interface Chosen {
  typed: string;
  stretched: boolean;
  /** Typed only once, so it may hold a typo. */
  unconfirmed?: boolean;
}

async function obtainPassphrase(context: Context, options: Options, mayJoin: boolean): Promise<Chosen> {
  const stretched = options.stretch ?? context.vaultFile.stretch !== undefined;
  const given = context.givenPassphrase();
  if (given !== undefined) return { typed: given, stretched };
  if (hasVault(context.paths, context.vaultFile))
    return { typed: await promptPassphrase(), stretched, unconfirmed: true };
  if (!hasTerminal()) throw noPassphrase();
  const existing = mayJoin
    ? await askSecret('Passphrase of your vault (press Enter if you have none yet):')
    : '';
  const typed = existing || (await choosePassphrase(context));
  return {
    typed,
    stretched: stretched || (await offerStretch(context, typed, existing !== '')),
    unconfirmed: existing !== '',
  };
}

function checkAgainstLocalVault(context: Context, keys: Keys, force = false): void {
  const { paths, vaultFile } = context;
  const marker = rememberedMarker(paths.state, keys.indexId);
  if (marker) throw new VaultMoved(marker);
  if (!hasVault(paths, vaultFile) || opensVault(paths, vaultFile, keys)) return;
  const isOwnVault = vaultFile.check !== undefined;
  if (force && !isOwnVault) return;
  const hint = isOwnVault
    ? 'A vault is here already. For a second one, pass --profile NAME.'
    : `${paths.data} holds other files. --force creates a vault beside them; \`pwm recover\` finds one whose index is lost.`;
  throw new PwmError(Exit.locked, wrongPassphrase(vaultFile).message, hint);
}

/** The stores that hold the vault already. Throws if creating one could hide it. */
async function locateVault(
  context: Context,
  keys: Keys,
  stores: NamedStore[],
  force = false,
): Promise<string[]> {
  const vault = context.vaultOver(
    keys,
    stores.map((store) => connectNamed(context, store)),
    { onlyLooks: true },
  );
  const { copies } = await vault.index.settle({ dryRun: true });
  const holders = copies.filter(({ kind }) => kind === 'good').map(({ store }) => store.name);
  if (holders.length > 0) return holders;
  if (copies.some(({ kind }) => kind === 'damaged')) {
    throw new PwmError(
      Exit.damaged,
      'a vault is there, but its index is damaged',
      'Use `pwm recover --from` to rebuild it.',
    );
  }
  const hint =
    'It may hold your vault, so none was created. Try again, or pass --force to create one anyway.';
  if (!force) vault.stores.requireEveryStore(hint);
  return [];
}

export const initCommand = defineCommand(syntax, {
  examples: ['pwm init', 'pwm init --server https://pwm.example.org --discover-bucket'],
  async run(context, _, options) {
    const choose = async (mayJoin: boolean): Promise<Chosen & { keys: Keys }> => {
      const chosen = await obtainPassphrase(context, options, mayJoin);
      const keys = await keysOf(chosen.typed, chosen.stretched);
      checkAgainstLocalVault(context, keys, options.force);
      return { ...chosen, keys };
    };
    // Against a local vault the passphrase comes before any request. Otherwise bad flags come before any prompt.
    const checked = hasVault(context.paths, context.vaultFile) ? await choose(false) : undefined;
    const stores = await storesFrom(context, options, !context.options.offline);
    const { typed, stretched, unconfirmed, keys } = checked ?? (await choose(stores.length > 0));
    const holders = await locateVault(context, keys, stores, options.force);
    if (holders.length === 0 && unconfirmed) {
      const again = await promptPassphrase('No vault has this passphrase. Type it again to create one:');
      if (again !== typed) throw refusal('the two did not match, so nothing was created', 'Try again.');
    }

    const bits = await passphraseBits(typed);
    const wasSetUp = context.vaultFile.check !== undefined;
    if (!wasSetUp) await context.updateVaultFile((file) => boundTo(file, keys, bits, stretched));
    const { entries } = await attach(context, keys, stores, options.force);

    const size = count(entries, 'entry', 'entries');
    const places = stores.map(({ address }) => ` and on the ${address.kind}`).join('');
    if (wasSetUp)
      context.terminal.tell(`This machine has the vault already (${size}); nothing was overwritten.`);
    else if (holders.length > 0)
      context.terminal.tell(`Joined the existing vault on the ${holders.join(' and the ')}: ${size}.`);
    else context.terminal.tell(`Created a new vault in ${context.paths.data}${places}.`);
    warnIfWeak(context, bits, stretched);
    context.terminal.confirm(entries > 0 ? 'Next: pwm list' : 'Next: pwm set NAME');
  },
});

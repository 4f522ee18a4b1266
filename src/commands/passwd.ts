import { Command } from '@commander-js/extra-typings';
import { stopAgent } from '../agent/launch';
import { Exit, PwmError, refusal } from '../common/errors';
import { passphraseBits } from '../content/strength';
import type { Context } from '../context';
import { rememberedMarker, RemoteNotes } from '../home/ledger';
import { forgetUse } from '../home/recent';
import { keysOf, opensVault, requireVault, wrongPassphrase } from '../home/unlock';
import { boundTo, isBoundTo, openSecrets, sealSecrets, type VaultFile } from '../home/vault-file';
import { promptPassphrase } from '../terminal/passphrase';
import { hasTerminal } from '../terminal/tty';
import { keysFromText, keysToText, type Keys } from '../vault/crypto/keys';
import { readGrants } from '../vault/grants/record';
import type { Marker } from '../vault/merge/document';
import { checkDestination, copyVault, findMarker, retireVault } from '../vault/recovery/change-passphrase';
import type { Manner } from '../vault/replication/setup';
import type { Vault } from '../vault/vault';
import { defineCommand } from './shared/define';
import { choosePassphrase, offerStretch, readNewPassphrase, warnIfWeak } from './shared/new-passphrase';
import { NEW_PASSPHRASE } from './shared/options';

const syntax = new Command('passwd')
  .description('move the vault to a new passphrase')
  .addOption(NEW_PASSPHRASE)
  .option('--stretch', 'put the new passphrase through a slow, memory-hard step first')
  .option('--no-stretch', 'stop doing so');

type Options = ReturnType<typeof syntax.opts>;

const OLD: Manner = { pastMarkers: true };

interface Move {
  oldKeys: Keys;
  newKeys: Keys;
  typed: string;
  stretched: boolean;
}

function newPassphrase(
  context: Context,
  { newPassphraseFile }: Options,
  isChosenAlready: boolean,
): Promise<string> | string {
  if (newPassphraseFile !== undefined) return readNewPassphrase(newPassphraseFile);
  if (!hasTerminal()) throw refusal('no new passphrase was given', 'Pass --new-passphrase-file.');
  return isChosenAlready ? promptPassphrase('The new passphrase:') : choosePassphrase(context);
}

/** The stores' secrets are sealed under the old key until the copy is verified, and under the new one after. */
function open(context: Context, keys: Keys, sealedUnder: Keys, manner: Manner = {}): Vault {
  return context.vaultOver(keys, context.remotes(Promise.resolve(sealedUnder), 'insistent'), manner);
}

/** Records the move before anything is written under the new passphrase. */
async function begin(context: Context, options: Options): Promise<Move | undefined> {
  const { paths, vaultFile } = context;
  const wasStretched = vaultFile.stretch !== undefined;
  const current = await context.ownPassphrase('Current passphrase:');
  const oldKeys = await keysOf(current, wasStretched);
  if (!opensVault(paths, vaultFile, oldKeys) || (await findMarker(context.vaultOver(oldKeys, [], OLD)))) {
    // Running a finished change again is no error: a script cannot know where its last run was cut off.
    const file = options.newPassphraseFile;
    const isDone =
      file !== undefined && isBoundTo(vaultFile, await keysOf(readNewPassphrase(file), wasStretched));
    if (isDone) return undefined;
    throw wrongPassphrase(vaultFile);
  }

  const marker: Marker | undefined =
    (await findMarker(open(context, oldKeys, oldKeys, OLD))) ??
    rememberedMarker(paths.state, oldKeys.indexId);
  if (marker)
    context.terminal.tell(
      'This vault has moved to a new passphrase. This machine will follow, with its unsynced edits.',
    );
  const typed = await newPassphrase(context, options, marker !== undefined);
  const isPrompted = options.newPassphraseFile === undefined;
  // The flag outranks the marker, which anyone with the old passphrase could have rewritten.
  const stretched =
    options.stretch ??
    marker?.stretched ??
    (wasStretched || (isPrompted && (await offerStretch(context, typed))));
  const newKeys = await keysOf(typed, stretched);
  if (newKeys.indexId === oldKeys.indexId) throw refusal('the new passphrase is the same as the current one');
  if (typed === current && stretched) {
    context.terminal.warn(
      "stretching the same passphrase does not protect it: its fast hash stays on every store, as the old index's name",
      'Afterwards, run `pwm passwd` again and choose a different one.',
    );
  }
  await checkDestination(
    open(context, oldKeys, oldKeys, OLD),
    open(context, newKeys, oldKeys, { ...OLD, onlyLooks: true }),
    marker !== undefined,
  );
  const moving = { oldKeys: sealSecrets(newKeys, keysToText(oldKeys)), newStretched: stretched };
  await context.updateVaultFile((file) => ({ ...file, moving }));
  return { oldKeys, newKeys, typed, stretched };
}

/** The new passphrase alone opens the record of an interrupted move, and with it the old vault. */
async function resume(
  context: Context,
  options: Options,
  moving: NonNullable<VaultFile['moving']>,
): Promise<Move> {
  context.terminal.tell('Resuming an interrupted change of passphrase.');
  const typed = await newPassphrase(context, options, true);
  const newKeys = await keysOf(typed, moving.newStretched);
  const oldKeys = keysFromText(openSecrets(newKeys, moving.oldKeys) ?? {});
  if (oldKeys) return { oldKeys, newKeys, typed, stretched: moving.newStretched };
  throw new PwmError(
    Exit.locked,
    'that is not the new passphrase of the interrupted change',
    'Finish that change first. If the old passphrase still works, deleting "moving" from vault.json gives it up.',
  );
}

function resealed(file: VaultFile, { oldKeys, newKeys, stretched }: Move, bits: number): VaultFile {
  const stores = file.stores.map((store) => {
    const secrets = openSecrets(oldKeys, store.sealed);
    return secrets ? { ...store, sealed: sealSecrets(newKeys, secrets) } : store;
  });
  return boundTo({ ...file, stores }, newKeys, bits, stretched);
}

export const passwdCommand = defineCommand(syntax, {
  examples: ['pwm passwd --stretch'],
  async run(context, _, options) {
    const { paths, vaultFile } = context;
    requireVault(paths, vaultFile);
    if (context.options.offline && vaultFile.stores.length > 0) {
      throw refusal(
        'changing the passphrase needs every store',
        'Leave out --offline, or first remove the stores that are gone.',
      );
    }
    const move = vaultFile.moving
      ? await resume(context, options, vaultFile.moving)
      : await begin(context, options);
    if (!move) {
      context.terminal.tell('The vault is under the new passphrase already.');
      return;
    }
    const { oldKeys, newKeys, typed, stretched } = move;
    await stopAgent(paths);
    forgetUse(paths);
    const sealedUnder = isBoundTo(context.vaultFile, newKeys) ? newKeys : oldKeys;
    const [from, to] = [open(context, oldKeys, sealedUnder, OLD), open(context, newKeys, sealedUnder)];
    await copyVault(from, to, context.terminal.progressBar('Copying'));
    const bits = await passphraseBits(typed);
    await context.updateVaultFile((file) => resealed(file, move, bits));
    await retireVault(from, to, { stretched }, context.terminal.progressBar('Overwriting the old files'));
    for (const { name } of vaultFile.stores) new RemoteNotes(paths.state, name).clear();
    await context.updateVaultFile((file) => ({ ...file, moving: undefined }));

    context.terminal.tell(
      'The passphrase is changed. On each other machine, run `pwm passwd` with the old and the new one.',
    );
    context.terminal.tell(
      "Backups, a bucket's old versions and each browser's stored copy still open with the old passphrase.",
    );
    if ((await readGrants(to, 'local')).some(({ revoked }) => !revoked))
      context.terminal.tell(
        'Tokens still work. If the old passphrase leaked, so did they: see `pwm grant list`.',
      );
    if (stretched) context.terminal.tell('For the web app, use what `pwm web-passphrase` prints.');
    warnIfWeak(context, bits, stretched);
  },
});

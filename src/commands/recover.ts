import { Command } from '@commander-js/extra-typings';
import { Exit, PwmError, refusal } from '../common/errors';
import { Limit } from '../common/limits';
import { readUserText } from '../common/read';
import { count, quote } from '../common/text';
import { passphraseBits } from '../content/strength';
import type { Context } from '../context';
import { hasVault, keysOf, opensVault, wrongPassphrase } from '../home/unlock';
import { boundTo } from '../home/vault-file';
import type { ReadableStore } from '../stores/store';
import type { Keys } from '../vault/crypto/keys';
import { VaultMoved } from '../vault/merge/document';
import { assemble, restoreInto, type Recovered } from '../vault/recovery/restore';
import { salvage, type Salvage } from '../vault/recovery/salvage';
import { defineCommand } from './shared/define';
import { readNewPassphrase } from './shared/new-passphrase';
import { ENDPOINT, NEW_PASSPHRASE, REGION, repeatable } from './shared/options';
import { openSource } from './shared/sources';

const syntax = new Command('recover')
  .description('restore a vault from whatever is left of it')
  .option(
    '--from <source>',
    'a folder, server URL, b2://bucket, s3://bucket, backup or localStorage dump',
    repeatable,
  )
  .option('--stdout', 'print the entries as JSON, and write nothing')
  .option('--name <name>', 'also look this entry up by name', repeatable)
  .option('--names-file <file>', 'also look up these names, one a line')
  .addOption(REGION)
  .addOption(ENDPOINT)
  .option('--stretch', 'the vault was made with --stretch')
  .addOption(NEW_PASSPHRASE)
  .option('--stretch-new', 'stretch the new passphrase');

type Options = ReturnType<typeof syntax.opts>;

interface Passphrase {
  typed: string;
  stretched: boolean;
  keys: Keys;
}

async function passphrases(
  context: Context,
  options: Options,
): Promise<{ source: Passphrase; target: Passphrase }> {
  const withKeys = async (typed: string, stretched: boolean): Promise<Passphrase> => ({
    typed,
    stretched,
    keys: await keysOf(typed, stretched),
  });
  const isStretchedHere = context.vaultFile.stretch !== undefined;
  const file = options.newPassphraseFile;
  const typedNew = file === undefined ? undefined : readNewPassphrase(file);
  const source = await withKeys(
    await context.passphrase(),
    options.stretch ?? (isStretchedHere && typedNew === undefined),
  );
  if (typedNew === undefined) return { source, target: source };
  return {
    source,
    target: await withKeys(typedNew, options.stretchNew ?? (isStretchedHere || source.stretched)),
  };
}

/** Before any request, so that the hash of a typo stays here. */
async function checkAgainstLocalVault(context: Context, { keys }: Passphrase): Promise<void> {
  const { paths, vaultFile } = context;
  if (!hasVault(paths, vaultFile) || opensVault(paths, vaultFile, keys)) return;
  // With no index and no config, only the files' MACs can tell.
  const { entries } = await salvage(keys, vaultFile.check ? [] : [context.vaultOver(keys, []).setup.local]);
  if (entries.size > 0) return;
  const hint =
    "To merge another vault into this one, give this one's passphrase as --new-passphrase-file. Or use --profile NAME.";
  throw new PwmError(Exit.locked, wrongPassphrase(vaultFile).message, hint);
}

function nothingFound({ failures, damaged, marker, unlistable }: Salvage): PwmError {
  if (marker) return new VaultMoved(marker);
  if (failures.size > 0)
    return new PwmError(Exit.unreachable, 'nothing was recovered', 'Check the source and try again.');
  const byName =
    unlistable.length > 0 ? ' If the index is lost, look entries up with --name or --names-file.' : '';
  if (damaged.size > 0)
    return new PwmError(
      Exit.damaged,
      'the index is damaged, and no entry was found',
      `Try another source.${byName}`,
    );
  return new PwmError(
    Exit.locked,
    'no vault was found for this passphrase',
    `Check the passphrase, and pass --stretch if the vault was made with it.${byName}`,
  );
}

function warnAbout(context: Context, found: Salvage, recovered: Recovered[], isRenewed: boolean): void {
  if (found.indexes.length === 0) {
    const hint = found.unlistable.map(
      (source) => `Could not search ${source}: name more entries with --name or --names-file.`,
    );
    context.terminal.warn(
      `the index is ${found.damaged.has(null) ? 'damaged' : 'lost'}, so the list was rebuilt from the entries found`,
      hint.join('\n'),
    );
  }
  for (const { name, fromSnapshot } of recovered) {
    if (fromSnapshot)
      context.terminal.warn(`${quote(name)} comes from an index snapshot, and may be out of date`);
    else if (found.damaged.has(name))
      context.terminal.warn(`one copy of ${quote(name)} is damaged; used a good one`);
  }
  if (found.marker)
    context.terminal.warn(
      'parts of this vault have moved to a new passphrase; recover with that one for the rest',
    );
  const old = [...found.releases].filter((release) => release !== '2.x');
  if (old.length === 0) return;
  context.terminal.warn(
    `these files are from release ${old.join(' and ')} of the web app, whose key can be read from a file name: a 1.x index's, or a 2.x index's under the same passphrase`,
    `Treat them as exposed: ${isRenewed ? '' : 'change the passphrase (`pwm passwd`, or --new-passphrase-file here) and '}change the secrets in them.`,
  );
}

async function restore(
  context: Context,
  target: Passphrase,
  found: Salvage,
  recovered: Recovered[],
): Promise<void> {
  if (context.vaultFile.check === undefined) {
    const bits = await passphraseBits(target.typed);
    await context.updateVaultFile((file) => boundTo(file, target.keys, bits, target.stretched));
  }
  await restoreInto(
    context.watch(context.vaultOver(target.keys, [])),
    found,
    recovered,
    context.terminal.progressBar('Restoring'),
  );
}

export const recoverCommand = defineCommand(syntax, {
  examples: ['pwm recover --from https://pwm.example.org', 'pwm recover --from ./data --stdout'],
  async run(context, _, options) {
    if (!options.from)
      throw refusal('no source was given', 'Pass --from with a folder, a server URL, b2://bucket or a file.');
    if (options.stretchNew && options.newPassphraseFile === undefined)
      throw refusal('--stretch-new goes with --new-passphrase-file');
    const sources: ReadableStore[] = [];
    for (const source of options.from) sources.push(await openSource(context, source, options));
    const listed =
      options.namesFile === undefined
        ? ''
        : readUserText(options.namesFile, 'the names file', Limit.fileBytes);
    // The web app trims a new name, so spaces around one are a slip.
    const wanted = [...(options.name ?? []), ...listed.split(/[\r\n]/)]
      .map((name) => name.trim())
      .filter(Boolean);
    const { source, target } = await passphrases(context, options);
    if (!options.stdout) await checkAgainstLocalVault(context, target);

    const found = await salvage(source.keys, sources, wanted);
    for (const [name, cause] of found.failures) context.terminal.warn(`${name} ${cause}`);
    if (found.indexes.length + found.entries.size === 0) throw nothingFound(found);
    const { recovered, lost } = assemble(found);
    const live = recovered.filter(({ content }) => content !== undefined);
    if (options.stdout) {
      const entries = live.map(({ name, content, copy, fromSnapshot }) => ({
        name,
        content,
        lastUpdated: copy.lastUpdated,
        ...(fromSnapshot && { fromSnapshot }),
      }));
      context.terminal.printJson({ entries, lost });
    } else await restore(context, target, found, recovered);

    warnAbout(context, found, recovered, source !== target);
    const unknown = wanted.filter((name) => !found.entries.has(name) && !found.rows.has(name));
    if (unknown.length > 0)
      context.terminal.warn(
        `no entry was found for ${count(unknown.length, 'name')}: ${unknown.slice(0, 20).map(quote).join(', ')}`,
      );
    context.terminal.tell(
      `Recovered ${count(live.length, 'entry', 'entries')}${options.stdout ? '' : ` into ${context.paths.data}`}.`,
    );
    const hint = 'Run `pwm recover` again with other sources: they merge.';
    const missing =
      lost.length > 0 ? `could not recover ${lost.map(quote).join(', ')}` : 'newer versions may be missing';
    if (found.failures.size > 0)
      throw new PwmError(Exit.unreachable, `not every source answered: ${missing}`, hint);
    if (lost.length > 0) throw new PwmError(Exit.damaged, `${missing}: no good copy was found`, hint);
  },
});

import { Command, Option } from '@commander-js/extra-typings';
import { refusal } from '../common/errors';
import { Limit } from '../common/limits';
import { readUserFile } from '../common/read';
import { count, quote } from '../common/text';
import type { Context } from '../context';
import { Harvest, type Job } from '../exchange/importer';
import { applyImport, planImport, type Placement } from '../exchange/placement';
import { baseOf, parseAddress } from '../net/address';
import { passwordFrom } from '../terminal/passphrase';
import { hasTerminal } from '../terminal/tty';
import { defineCommand } from './shared/define';

const syntax = new Command('import')
  .description("add another manager's export, a pass folder or a Passman vault")
  .argument('[file]')
  .option('--dry-run', 'list what would be added, and write nothing')
  .option('--prefix <prefix>', 'put everything in this folder')
  .addOption(
    new Option('--format <format>', "don't go by the content").choices([
      'bitwarden',
      'keepass',
      '1password',
      'lastpass',
      'chrome',
      'firefox',
      'apple',
      'protonpass',
      'dashlane',
      'passman',
      'pass',
      'pwm',
      'csv',
    ]),
  )
  .option('--encoding <encoding>', 'a legacy code page, such as windows-1251')
  .option('--password-file <file>', "read the export's or the Passman vault's password from a file")
  .option('--key-file <file>', "a KeePass database's key file")
  .option('--passman <url>', 'read from this Nextcloud server')
  .option('--user <user>', 'the Nextcloud user')
  .option('--vault <vault>', 'the Passman vault, if there are several');

type Options = ReturnType<typeof syntax.opts>;

const NUMBERED_SHOWN = 20;

async function fromPassman(
  context: Context,
  address: string,
  { user, vault }: Options,
  job: Job,
): Promise<void> {
  if (user === undefined) throw refusal('--passman needs the Nextcloud user', 'Pass --user NAME.');
  if (context.options.offline) throw refusal('Passman cannot be read with --offline');
  const url = parseAddress(address, 'the Nextcloud server', context.allowHttp);
  if (url.protocol === 'http:')
    context.terminal.warn('this is plain http, so the login password travels unencrypted');
  const given = context.variables.PWM_PASSMAN_PASSWORD;
  if (given === undefined && !hasTerminal())
    throw refusal('the Nextcloud login password is missing', 'Set PWM_PASSMAN_PASSWORD.');
  const loginPassword = given ?? (await passwordFrom(undefined, 'the Nextcloud login password'));
  const { readPassman } = await import('../exchange/passman-api');
  await readPassman({ base: baseOf(url), user, loginPassword, vaultName: vault }, job);
}

function summarise(
  harvest: Harvest,
  { entries, attachments, adjusted }: Placement,
  dryRun: boolean,
): string[] {
  const added = entries.filter(({ isPresent }) => !isPresent);
  const numbered = added.filter(({ name, wanted }) => name !== wanted).map(({ name }) => quote(name));
  const more = numbered.length > NUMBERED_SHOWN ? ` and ${numbered.length - NUMBERED_SHOWN} more` : '';
  return [
    `${dryRun ? 'Would import' : 'Imported'} ${count(added.length, 'entry', 'entries')} (${[...harvest.formats].join(', ')}).`,
    entries.length > added.length && `Already in the vault: ${entries.length - added.length}.`,
    harvest.trashed > 0 && `Left in the trash: ${harvest.trashed}.`,
    numbered.length > 0 &&
      `Numbered, as the name was taken: ${numbered.slice(0, NUMBERED_SHOWN).join(', ')}${more}.`,
    ...adjusted.map(
      (name) => `Renamed, as a name cannot hold "<" or a control character, or be that long: ${quote(name)}.`,
    ),
    ...attachments.map(({ name }) => `Attachment, stored beside its entry: ${quote(name)}.`),
    ...[...harvest.leftOut].map(
      ([what, amount]) => `Not carried over: ${what}${what.startsWith('"') ? '' : ` (${amount})`}.`,
    ),
    ...harvest.notices,
  ].filter((line) => line !== false);
}

export const importCommand = defineCommand(syntax, {
  examples: [
    'pwm import bitwarden.json --dry-run',
    'pwm import --passman https://cloud.example.org --user me',
  ],
  async run(context, [file], options) {
    const { passman, passwordFile, format, encoding, dryRun = false } = options;
    if ((file === undefined) === (passman === undefined))
      throw refusal('name one file or folder, or pass --passman', 'See `pwm import --help`.');
    const vault = await context.openVault();
    const keyFile =
      options.keyFile === undefined
        ? undefined
        : readUserFile(options.keyFile, 'the key file', Limit.fileBytes);
    const hasOnlyKeyFile = keyFile && passwordFile === undefined && !hasTerminal();
    const password = async (): Promise<string> =>
      hasOnlyKeyFile
        ? ''
        : passwordFrom(
            passwordFile,
            passman === undefined ? "the file's password" : "the Passman vault's password",
          );
    const job: Job = { harvest: new Harvest(), format, encoding, password, keyFile, claimFiles: () => [] };
    const { readExport } = await import('../exchange/importers');
    await (passman === undefined ? readExport(file ?? '', job) : fromPassman(context, passman, options, job));

    const placement = await planImport(vault, job.harvest, options.prefix);
    if (dryRun)
      context.terminal.printLines(
        [...placement.entries, ...placement.attachments]
          .filter(({ isPresent }) => !isPresent)
          .map(({ name }) => name),
      );
    else await applyImport(vault, placement, context.terminal.progressBar('Importing'));
    context.terminal.tell(summarise(job.harvest, placement, dryRun).join('\n'));
  },
});

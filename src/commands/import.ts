import { refusal } from '../common/errors';
import { Limit } from '../common/limits';
import { readUserFile } from '../common/read';
import { count, quote } from '../common/text';
import type { Context } from '../context';
import { Harvest, type Job } from '../exchange/importer';
import { readExport } from '../exchange/importers';
import { readPassman } from '../exchange/passman-api';
import { applyImport, planImport, type Placement } from '../exchange/placement';
import { baseOf, parseAddress } from '../net/address';
import { passwordFrom } from '../terminal/input';
import { printLines, tell, warn } from '../terminal/output';
import { progressBar } from '../terminal/progress';
import { hasTerminal } from '../terminal/tty';

type Options = { dryRun?: boolean } & Partial<
  Record<'prefix' | 'format' | 'encoding' | 'passwordFile' | 'keyFile' | 'passman' | 'user' | 'vault', string>
>;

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
  if (url.protocol === 'http:') warn('this is plain http, so the login password travels unencrypted');
  const given = context.variables.PWM_PASSMAN_PASSWORD;
  if (given === undefined && !hasTerminal())
    throw refusal('the Nextcloud login password is missing', 'Set PWM_PASSMAN_PASSWORD.');
  const loginPassword = given ?? (await passwordFrom(undefined, 'the Nextcloud login password'));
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

export async function run(context: Context, [file]: [string?], options: Options): Promise<void> {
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
  await (passman === undefined ? readExport(file ?? '', job) : fromPassman(context, passman, options, job));

  const placement = await planImport(vault, job.harvest, options.prefix);
  if (dryRun)
    printLines(
      [...placement.entries, ...placement.attachments]
        .filter(({ isPresent }) => !isPresent)
        .map(({ name }) => name),
    );
  else await applyImport(vault, placement, progressBar('Importing'));
  tell(summarise(job.harvest, placement, dryRun).join('\n'));
}

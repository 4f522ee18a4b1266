import { Command, Option } from '@commander-js/extra-typings';
import { refusal } from '../common/errors';
import { Limit } from '../common/limits';
import { readUserFile } from '../common/read';
import type { Context } from '../context';
import { IMPORT_FORMATS } from '../exchange/formats';
import type { Job } from '../exchange/importer';
import type { Placement } from '../exchange/placement';
import { baseOf, parseAddress } from '../net/address';
import { tableLines } from '../terminal/format';
import { passwordFrom } from '../terminal/passphrase';
import { askYesNo } from '../terminal/prompts';
import { hasTerminal } from '../terminal/tty';
import { defineCommand } from './shared/define';

const syntax = new Command('import')
  .description("add another manager's export, a pass folder or a Passman vault")
  .argument('[file]')
  .option('--dry-run', 'show what would be added and what was found, and write nothing')
  .option('--prefix <prefix>', 'put everything in this folder')
  .addOption(new Option('--format <format>', "don't go by the content").choices(IMPORT_FORMATS))
  .option('--columns <list>', "a table's columns by name or number, as in title=1,username=Login,password=3")
  .option('--encoding <encoding>', 'a legacy code page, such as windows-1251')
  .option('--password-file <file>', "read the export's or the Passman vault's password from a file")
  .option('--key-file <file>', "a KeePass database's key file")
  .option('--passman <url>', 'read from this Nextcloud server')
  .option('--user <user>', 'the Nextcloud user')
  .option('--vault <vault>', 'the Passman vault, if there are several');

type Options = ReturnType<typeof syntax.opts>;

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

function confirmGuess({ terminal }: Context, preview: string[][]): Promise<boolean> {
  terminal.tell(
    ['This table is of no kind that pwm knows. Its columns may be:', ...tableLines(preview)].join('\n'),
  );
  return askYesNo('Is that right?', false);
}

/** Scripts read one name a line from stdout, so what was found goes to stderr. A terminal needs only that. */
function showPlan({ terminal }: Context, { entries, attachments }: Placement, found: string[][]): void {
  const added = [...entries, ...attachments].filter(({ state }) => state === 'new');
  if (!terminal.isTerminal(1) || !terminal.isTerminal(2)) terminal.printLines(added.map(({ name }) => name));
  if (found.length > 0) terminal.tell(tableLines(found).join('\n'));
}

export const importCommand = defineCommand(syntax, {
  examples: [
    'pwm import bitwarden.json --dry-run',
    'pwm import table.csv --columns title=1,username=2,password=3',
    'pwm import --passman https://cloud.example.org --user me',
  ],
  async run(context, [file], options) {
    const { passman, passwordFile, format, encoding, columns, dryRun = false } = options;
    if ((file === undefined) === (passman === undefined))
      throw refusal('name one file or folder, or pass --passman', 'See `pwm import --help`.');
    const vault = await context.openVault({ onlyLooks: dryRun });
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
    const [{ Harvest }, { readExport }, { applyImport, planImport }, { partsFound, summarise }] =
      await Promise.all([
        import('../exchange/harvest'),
        import('../exchange/importers'),
        import('../exchange/placement'),
        import('../exchange/summary'),
      ]);
    const harvest = new Harvest();
    const job: Job = { harvest, format, encoding, columns, password, keyFile, claimFiles: () => [] };
    // The question would come without its table if stderr went elsewhere.
    if (hasTerminal() && context.terminal.isTerminal(2))
      job.confirmGuess = (preview) => confirmGuess(context, preview);
    await (passman === undefined ? readExport(file ?? '', job) : fromPassman(context, passman, options, job));

    const placement = await planImport(vault, harvest.items, options.prefix);
    if (dryRun) showPlan(context, placement, partsFound(placement));
    else await applyImport(vault, placement, context.terminal.progressBar('Importing'));
    context.terminal.tell(summarise(harvest, placement, dryRun).join('\n'));
  },
});

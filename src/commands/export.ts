import { Exit, PwmError, refusal } from '../common/errors';
import { count, quote } from '../common/text';
import type { Context } from '../context';
import { passwordFrom } from '../terminal/input';
import { formatJson, tell, warn } from '../terminal/output';
import { meansStdout, writeOutput } from '../terminal/output-file';
import { progressBar } from '../terminal/progress';
import { hasTerminal, isTerminal } from '../terminal/tty';
import { compareNames } from '../vault/merge/index-rows';
import type { Vault } from '../vault/vault';
import { visitAll, warnOfConflict } from './shared/read-entry';

interface Options {
  format?: 'json' | 'csv' | 'bitwarden' | 'kdbx' | 'encrypted';
  output?: string;
  raw?: boolean;
  passwordFile?: string;
  yes?: boolean;
}

interface Exported {
  name: string;
  content: string;
  lastUpdated: number;
}

/** All or nothing: an export that lacks entries would pass for a whole one. */
async function readAll(vault: Vault): Promise<Exported[]> {
  const entries: Exported[] = [];
  const incomplete = await visitAll(
    vault,
    (entry) => {
      warnOfConflict(entry);
      entries.push({ name: entry.name, content: entry.content, lastUpdated: entry.lastUpdated });
    },
    progressBar('Reading'),
  );
  if (incomplete) throw incomplete;
  return entries.sort((a, b) => compareNames(a.name, b.name));
}

async function asCsv(entries: Exported[], raw = false): Promise<string> {
  const { text, formulas } = (await import('../exchange/exporters/csv')).exportCsv(entries, raw);
  const cells = `${count(formulas, 'cell')} would run as a formula in a spreadsheet`;
  if (formulas > 0 && raw) warn(cells, 'With --raw they are exact: do not open this file in one.');
  else if (formulas > 0)
    warn(
      `${cells}, and got a leading apostrophe`,
      'For another password manager, pass --raw, or it will import them changed.',
    );
  return text;
}

async function render(
  vault: Vault,
  { format = 'json', raw, passwordFile }: Options,
): Promise<string | Uint8Array> {
  if (format === 'encrypted')
    return (await import('../exchange/exporters/backup')).exportBackup(vault, progressBar('Reading'));
  const entries = await readAll(vault);
  if (format === 'json') return formatJson({ entries });
  if (format === 'csv') return asCsv(entries, raw);
  if (format === 'bitwarden')
    return formatJson((await import('../exchange/exporters/bitwarden')).exportBitwarden(entries));
  const password = await passwordFrom(passwordFile, 'a password for the KDBX file', true);
  if (password === '') throw refusal("the KDBX file's password is empty", 'Choose one.');
  return (await import('../exchange/exporters/kdbx')).exportKdbx(entries, password);
}

async function confirmShowing(): Promise<void> {
  const isWanted =
    hasTerminal() &&
    (await (await import('../terminal/prompts')).askYesNo('Show every secret on this terminal?', false));
  if (!isWanted) throw new PwmError(Exit.failure, 'nothing was exported', 'Pass -o FILE to write a file.');
}

export async function run(context: Context, _: [], options: Options): Promise<void> {
  const { format = 'json', output } = options;
  const isPlain = format !== 'kdbx' && format !== 'encrypted';
  if (options.raw && format !== 'csv') throw refusal('--raw goes with --format csv');
  if (options.passwordFile !== undefined && format !== 'kdbx') {
    throw refusal(
      '--password-file goes with --format kdbx',
      "--format encrypted uses the vault's passphrase; the others are plain text.",
    );
  }
  const isToStdout = meansStdout(output);
  if (isToStdout && isTerminal(1) && !isPlain)
    throw refusal(`a file in the ${format} format is of no use on a terminal`, 'Pass -o FILE.');
  const vault = await context.openVault();
  if (isToStdout && isTerminal(1) && !options.yes) await confirmShowing();
  const data = await render(vault, options);
  context.report();
  await writeOutput(output, data);
  if (!isToStdout)
    tell(`Wrote ${quote(output)}.${isPlain ? ' It is not encrypted: delete it when you are done.' : ''}`);
}

import { refusal } from '../common/errors';
import type { Context } from '../context';
import { keysOf, opensVault, requireVault, wrongPassphrase } from '../home/unlock';
import { print } from '../terminal/output';
import { stretch } from '../vault/crypto/keys';

export async function run(context: Context, _: [], options: { stretch?: boolean }): Promise<void> {
  const { paths, vaultFile } = context;
  if (!options.stretch) requireVault(paths, vaultFile);
  if (!options.stretch && !vaultFile.stretch) {
    throw refusal('this vault is not stretched', 'Type your own passphrase into the web app.');
  }
  const derived = await stretch(await context.passphrase());
  if (vaultFile.stretch && !opensVault(paths, vaultFile, await keysOf(derived, false)))
    throw wrongPassphrase(vaultFile);
  print(`${derived}\n`);
}

import { quote } from '../../common/text';
import type { Context } from '../../context';
import { purge } from '../../vault/operations';
import type { Vault } from '../../vault/vault';

export async function purgeAndExplain(
  context: Context,
  vault: Vault,
  name: string,
  deleting: boolean,
): Promise<void> {
  await purge(vault, name, deleting);
  const { stores } = context.vaultFile;
  context.terminal.tell(
    `Purged ${deleting ? '' : 'the old contents of '}${quote(name)}. Other machines and browsers keep their copies until they sync.`,
  );
  if (context.options.offline && stores.length > 0)
    context.terminal.tell('So do the remotes: run `pwm sync`.');
  if (stores.some(({ kind }) => kind === 'bucket')) {
    context.terminal.tell(
      "A versioned bucket, as on B2, keeps each file's old versions until its lifecycle rules delete them.",
    );
  }
}

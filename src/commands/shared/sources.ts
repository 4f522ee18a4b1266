import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Exit, PwmError, refusal } from '../../common/errors';
import { quote } from '../../common/text';
import type { Context } from '../../context';
import { openVaultFile } from '../../stores/files';
import { FolderStore, namesIn } from '../../stores/folder';
import { isId, type ReadableStore } from '../../stores/store';
import { connectNamed } from './attach';
import { bucketStore, serverStore, type StoreFlags } from './store-flags';

export async function openSource(
  context: Context,
  source: string,
  flags: StoreFlags,
): Promise<ReadableStore> {
  const [, scheme, rest = ''] = /^([a-z][a-z0-9+]+):\/\/(.*)$/i.exec(source) ?? [];
  if (scheme !== undefined && context.options.offline)
    throw refusal('a remote source cannot be read with --offline');
  if (scheme === 'b2' || scheme === 's3') {
    return connectNamed(
      context,
      await bucketStore(context, { ...flags, bucket: rest.replace(/\/$/, '') }, scheme),
      source,
    );
  }
  if (scheme !== undefined) return connectNamed(context, serverStore(context, source), source);

  if (!existsSync(source)) {
    const hint = 'Name a folder, a file, a server as https://host, or a bucket as b2://name or s3://name.';
    throw new PwmError(Exit.usage, `there is no file or folder ${quote(source)}`, hint);
  }
  if (!statSync(source).isDirectory()) return openVaultFile(source);
  // People often name the folder above `data/`.
  const inner = join(source, 'data');
  const isAbove = statSync(inner, { throwIfNoEntry: false })?.isDirectory() && !namesIn(source).some(isId);
  return new FolderStore(quote(source), isAbove ? inner : source);
}

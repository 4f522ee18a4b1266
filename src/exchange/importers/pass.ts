// A `pass` or gopass folder, decrypted by the user's own gpg.
import { spawnSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { causeOf, errorCode, refusal } from '../../common/errors';
import { Limit } from '../../common/limits';
import { readCapped } from '../../common/read';
import { quote } from '../../common/text';
import { bytesToContent } from '../../content/binary';
import type { Budget } from '../archive';
import type { Harvest } from '../importer';

function* secretsIn(root: string, folder: string, harvest: Harvest): Iterable<string> {
  for (const item of readdirSync(join(root, folder), { withFileTypes: true }).sort((a, b) =>
    a.name < b.name ? -1 : 1,
  )) {
    const path = folder ? `${folder}/${item.name}` : item.name;
    if (['.git', '.extensions', '.public-keys', '.gpg-keys'].includes(item.name)) continue;
    if (item.isDirectory()) yield* secretsIn(root, path, harvest);
    else if (item.name.endsWith('.gpg') && statSync(join(root, path), { throwIfNoEntry: false })?.isFile())
      yield path;
    else if (!item.name.startsWith('.')) harvest.leaveOut(`${quote(path)}, which is not a .gpg file`);
  }
}

export function readPassFolder(root: string, harvest: Harvest, budget: Budget): void {
  harvest.formats.add('pass folder');
  for (const path of secretsIn(root, '', harvest)) {
    // Through stdin, which keeps the entry's name out of the process list.
    const input = readCapped(join(root, path), Limit.fileBytes);
    const { status, stdout, stderr, error } = spawnSync('gpg', ['--quiet', '--batch', '--decrypt'], {
      input,
      maxBuffer: Limit.fileBytes,
    });
    if (errorCode(error) === 'ENOENT')
      throw refusal('gpg is not installed', 'Install GnuPG, with the key that the folder is encrypted to.');
    if (status !== 0) {
      const cause =
        errorCode(error) === 'ENOBUFS'
          ? 'it is too large'
          : (stderr.toString().trim().split('\n').at(-1) ?? causeOf(error));
      throw refusal(
        `gpg could not decrypt ${quote(path)}: ${cause}`,
        'Nothing was imported. Check that `pass show` works, and that GPG_TTY is set.',
      );
    }
    budget.spend(stdout.length);
    harvest.items.push({ title: path.slice(0, -'.gpg'.length), verbatim: bytesToContent(stdout) });
  }
  if (harvest.items.length === 0)
    throw refusal('the folder holds no .gpg files', 'Name a `pass` folder, or an exported file.');
}

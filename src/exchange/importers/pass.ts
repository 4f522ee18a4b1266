// A `pass` or gopass folder, decrypted by the user's own gpg.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { causeOf, errorCode, refusal } from '../../common/errors';
import { checkItemCount, Limit } from '../../common/limits';
import { readCapped } from '../../common/read';
import { quote } from '../../common/text';
import type { Budget } from '../archive';
import type { Harvest } from '../harvest';
import { passItem } from './gopass';

const OWN_FOLDERS = ['.git', '.extensions', '.public-keys', '.gpg-keys'];

/** Through links too, but not one that leads back to a folder on the way to it. */
function filesIn(root: string, harvest: Harvest): string[] {
  const files: string[] = [];
  let seen = 0;
  const walk = (folder: string, way: string[]): void => {
    const real = join(realpathSync(join(root, folder)), sep);
    if (way.some((above) => above.startsWith(real)))
      return void harvest.leftOut.add(`${quote(folder)}, a link back to a folder above it`);
    for (const name of readdirSync(real)
      .filter((one) => !OWN_FOLDERS.includes(one))
      .sort()) {
      checkItemCount(++seen);
      const [path, target] = [folder ? `${folder}/${name}` : name, join(real, name)];
      const kind = existsSync(target) ? statSync(target) : undefined;
      if (kind?.isDirectory()) walk(path, [...way, real]);
      else if (name.endsWith('.gpg') && kind?.isFile()) files.push(path);
      else if (!name.startsWith('.'))
        harvest.leftOut.add(
          `${quote(path)}, ${kind ? 'which is not a .gpg file' : 'a link that leads nowhere'}`,
        );
    }
  };
  walk('', []);
  return files;
}

export function readPassFolder(root: string, harvest: Harvest, budget: Budget): void {
  harvest.formats.add('pass folder');
  for (const path of filesIn(root, harvest)) {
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
    harvest.add(passItem(path.slice(0, -'.gpg'.length), stdout));
  }
  if (harvest.items.length === 0 && [...harvest.leftOut].some((what) => what.includes('.age"')))
    throw refusal(
      'it is a store encrypted with age, and pwm reads only gpg',
      'Convert it with `gopass convert --crypto gpgcli`.',
    );
  if (harvest.items.length === 0)
    throw refusal('the folder holds no .gpg files', 'Name a `pass` folder, or an exported file.');
}

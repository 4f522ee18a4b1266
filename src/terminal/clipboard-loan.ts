// Lends the desktop's clipboard to a secret, then gives back what it held. One loan runs at a time:
// a second copy asks the first to end, so it neither meets the first's timer nor takes its secret for the user's text.
import { spawnSync } from 'node:child_process';
import { existsSync, lstatSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { sleep } from '../common/concurrency';
import { makePrivateFolder } from '../common/durable';
import { sha256Hex } from '../common/hash';
import { withLock } from '../common/lock';

const LOOK_EVERY_MS = 40;

export interface Clipboard {
  read(): Promise<string>;
  write(text: string): Promise<void>;
}

/** One for each user and desktop, whatever the vault. It holds only empty files. */
function desktopFolder(): string {
  const { XDG_RUNTIME_DIR = '', DISPLAY, WAYLAND_DISPLAY } = process.env;
  const user = process.getuid?.();
  const own = join(existsSync(XDG_RUNTIME_DIR) ? XDG_RUNTIME_DIR : tmpdir(), `pwm-${user ?? 'user'}`);
  makePrivateFolder(own);
  if (user !== undefined && lstatSync(own).uid !== user) throw new Error(`${own} belongs to another user`);
  const folder = join(own, `clipboard-${sha256Hex(JSON.stringify([DISPLAY, WAYLAND_DISPLAY])).slice(0, 12)}`);
  makePrivateFolder(folder);
  return folder;
}

/** Some tools drop a final line end when reading. */
async function holds(clipboard: Clipboard, text: string): Promise<boolean> {
  return (await clipboard.read()).trimEnd() === text.trimEnd();
}

/** If the text does not read back, the clipboard is left empty: a garbled secret would never be recognised again. */
async function put(clipboard: Clipboard, text: string): Promise<boolean> {
  await clipboard.write(text);
  let isThere = await holds(clipboard, text).catch(() => false);
  if (!isThere && /[^\0-\x7f]/.test(text)) {
    // Under WSL, clip.exe reads UTF-8 as a DOS code page, but takes UTF-16 as it is.
    const { status } = spawnSync('clip.exe', { input: Buffer.from(text, 'utf16le'), windowsHide: true });
    isThere = status === 0 && (await holds(clipboard, text).catch(() => false));
  }
  if (!isThere) await clipboard.write('');
  return isThere;
}

export async function lendClipboard(
  clipboard: Clipboard,
  secret: string,
  milliseconds: number,
  onCopied: () => void,
): Promise<void> {
  const folder = desktopFolder();
  const [wanted, lent] = [join(folder, 'wanted'), join(folder, 'lent')];
  const mark = (path: string): void => writeFileSync(path, '', { mode: 0o600 });
  mark(wanted);
  const asking = setInterval(mark, LOOK_EVERY_MS, wanted);
  await withLock(folder, 'loan', async () => {
    clearInterval(asking);
    rmSync(wanted, { force: true });
    // After a loan that was killed, what is there may be its secret.
    const held = existsSync(lent) ? '' : await clipboard.read().catch(() => '');
    const before = held.trimEnd() === secret.trimEnd() ? '' : held;
    mark(lent);
    const isCopied = await put(clipboard, secret).catch(() => false);
    if (isCopied) onCopied();
    // By the wall clock, because timers stand still while the machine sleeps.
    const started = Date.now();
    while (isCopied && Math.abs(Date.now() - started) < milliseconds && !existsSync(wanted))
      await sleep(LOOK_EVERY_MS);
    if (!isCopied || (await holds(clipboard, secret))) await put(clipboard, before);
    rmSync(lent, { force: true });
  }).finally(() => clearInterval(asking));
}

/** For a process of its own, which holds the secret meanwhile. */
export async function systemClipboard(): Promise<Clipboard> {
  // By default this signal opens Node's debugger on a port that every local user can reach.
  process.on('SIGUSR1', () => undefined);
  return (await import('clipboardy')).default;
}

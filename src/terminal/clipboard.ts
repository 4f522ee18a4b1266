import { randomBytes } from 'node:crypto';
import { Exit, PwmError } from '../common/errors';
import { sha256Hex } from '../common/hash';
import { formatDuration } from '../common/quantities';
import { startInBackground } from './background';
import { hasTerminal, writeToTerminal } from './tty';

async function systemClipboard(): Promise<(typeof import('clipboardy'))['default']> {
  return (await import('clipboardy')).default;
}

function isRemoteSession(): boolean {
  const { SSH_CONNECTION, SSH_TTY, SSH_CLIENT, DISPLAY, WAYLAND_DISPLAY } = process.env;
  return [SSH_CONNECTION, SSH_TTY, SSH_CLIENT].some(Boolean) && !DISPLAY && !WAYLAND_DISPLAY;
}

function copyFailed(cause: string): PwmError {
  const hint = 'It needs a desktop session (on Linux with xsel or wl-clipboard), or SSH with a terminal.';
  return new PwmError(Exit.failure, `could not copy to the clipboard: ${cause}`, hint);
}

/** Returns what to tell the user. */
export async function copyToClipboard(secret: string, what: string, clearAfter: number): Promise<string> {
  if (secret === '') throw new PwmError(Exit.notFound, `${what} is empty, so nothing was copied`);
  if (isRemoteSession()) {
    if (!hasTerminal()) throw copyFailed('this SSH session has no terminal');
    writeToTerminal(`\x1b]52;c;${Buffer.from(secret).toString('base64')}\x07`);
    return `Sent ${what} to your terminal's clipboard (OSC 52). pwm cannot check or clear it there.`;
  }
  const clipboard = await systemClipboard();
  // The tools' own messages are not passed on, since they can quote their input.
  const held = await clipboard.write(secret).then(
    () => clipboard.read().catch(() => undefined),
    () => undefined,
  );
  // Some tools drop a final line end when reading.
  if (held?.trimEnd() !== secret.trimEnd()) throw copyFailed('none is available');
  const salt = randomBytes(16).toString('hex');
  await startInBackground('clear-clipboard', { salt, digest: sha256Hex(salt + held), clearAfter });
  return `Copied ${what}. The clipboard clears in ${formatDuration(clearAfter)}.`;
}

export async function clearClipboardIfUnchanged(salt: string, digest: string): Promise<void> {
  const clipboard = await systemClipboard();
  if (sha256Hex(salt + (await clipboard.read())) === digest) await clipboard.write('');
}

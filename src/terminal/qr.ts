import { renderUnicodeCompact } from 'uqr';
import { refusal } from '../common/errors';
import { isTerminal } from './tty';

const CAPACITY_BYTES = 2953;

export function renderQr(text: string): string {
  if (text === '' || Buffer.byteLength(text) > CAPACITY_BYTES) {
    throw refusal(`a QR code holds from 1 to ${CAPACITY_BYTES} bytes`, 'Choose another field with --field.');
  }
  const lines = renderUnicodeCompact(text, { border: 2 }).split('\n');
  // White on black whatever the theme, since not every scanner reads an inverted code.
  return lines.map((line) => (isTerminal(1) ? `\x1b[97;40m${line}\x1b[0m\n` : `${line}\n`)).join('');
}

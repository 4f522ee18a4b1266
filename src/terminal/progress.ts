import type { OnProgress } from '../common/concurrency';
import { showStatus } from './output';
import { isTerminal } from './tty';

const WIDTH = 24;
const REDRAW_EVERY_MS = 80;

/** Undefined unless stderr is a terminal. */
export function progressBar(label: string): OnProgress | undefined {
  if (!isTerminal(2) || process.env.TERM === 'dumb') return undefined;
  let drawnAt = -Infinity;
  return (done, total) => {
    if (done < total && performance.now() - drawnAt < REDRAW_EVERY_MS) return;
    drawnAt = performance.now();
    const bar = '#'.repeat(Math.floor((WIDTH * done) / total)).padEnd(WIDTH, '-');
    showStatus(`${label} [${bar}] ${done}/${total}`);
    if (done === total) showStatus('');
  };
}

import { unarmour } from '../../content/binary';
import type { History } from './history';

/** A binary entry is of no use in the web app, and fills the browser. But what the page had a hand in is never hidden from it. */
export function isOnlyForPwm({ revisions, blankAt, purgedUntil }: History, content = ''): boolean {
  const pageWrote = blankAt > 0 || purgedUntil > 0 || revisions.some(({ by }) => by !== 'pwm');
  return !pageWrote && unarmour(content) !== undefined;
}

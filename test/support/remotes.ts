import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PASSPHRASE, scratch, scratchFile } from './machine';
import { webFolder } from './web-format';

export const changeLogId = ({ web }) => createHash('sha256').update(`${web.indexId}:changes`).digest('hex');

/** A folder store that does not exist yet, shaped like what `startServer` gives. */
export function newFolder(dir = join(scratch(), 'pwm')) {
  return { dir, flags: ['--folder', dir], web: webFolder(dir, PASSPHRASE) };
}

/** Imports the entries `site 0`, `site 1` and so on. */
export function fill(pwm, amount, ...flags) {
  const rows = Array.from({ length: amount }, (_, number) => `site ${number},secret-${number}`);
  return pwm.ok(['import', scratchFile(['name,password', ...rows].join('\n'), 'rows.csv'), ...flags]);
}

/** The requests that a proxy passed on during the work. */
export async function requestsDuring(proxy, work) {
  const before = proxy.requests.length;
  await work();
  return proxy.requests.slice(before);
}

/** As if the interval had passed. */
export function makeCatchUpDue(pwm) {
  const path = join(pwm.home, 'state/catch-up.json');
  writeFileSync(
    path,
    JSON.stringify({ ...(existsSync(path) && JSON.parse(readFileSync(path))), polledAt: 1 }),
  );
}

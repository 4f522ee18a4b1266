// A lock among processes. Each contender files a claim under a name of its own and wins if it then sees no other.
// Not proper-lockfile: there a killed holder blocks everyone for seconds, and two waiters can both take over.
import {
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  readlinkSync,
  rmSync,
  statSync,
  utimesSync,
} from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { sleep } from './concurrency';
import { makePrivateFolder, uniqueSuffix } from './durable';
import { errorCode, Exit, PwmError } from './errors';

// For claims whose owner cannot be asked after: another host's, or one whose process id was used again.
const SILENT_FOR_MS = 20_000;
const GIVE_UP_AFTER_MS = 120_000;

/** Process ids mean something only within one host and one container. */
const pidSpace = Buffer.from(
  hostname().slice(0, 64) + (existsSync('/proc/self/ns/pid') ? readlinkSync('/proc/self/ns/pid') : ''),
).toString('hex');

function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return true;
  } catch (error) {
    return errorCode(error) !== 'ESRCH';
  }
}

function isAbandoned(folder: string, claim: string): boolean {
  const [, space, owner = ''] = claim.split('.');
  if (space === pidSpace && !isRunning(parseInt(owner, 10))) return true;
  const touched = statSync(join(folder, claim), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return Math.abs(Date.now() - touched) > SILENT_FOR_MS;
}

function hasRival(folder: string, name: string, ours: string): boolean {
  return readdirSync(folder).some((claim) => {
    if (claim === ours || !claim.startsWith(`${name}.`)) return false;
    if (!isAbandoned(folder, claim)) return true;
    rmSync(join(folder, claim), { force: true });
    return false;
  });
}

export async function withLock<T>(stateFolder: string, name: string, work: () => Promise<T>): Promise<T> {
  const folder = join(stateFolder, 'locks');
  makePrivateFolder(folder);
  const started = Date.now();
  for (let attempt = 1; Date.now() - started < GIVE_UP_AFTER_MS; attempt++) {
    const claim = `${name}.${pidSpace}.${uniqueSuffix()}`;
    const path = join(folder, claim);
    closeSync(openSync(path, 'wx', 0o600));
    const heartbeat = setInterval(() => {
      if (existsSync(path)) utimesSync(path, new Date(), new Date());
    }, SILENT_FOR_MS / 10);
    try {
      if (!hasRival(folder, name, claim)) return await work();
    } finally {
      clearInterval(heartbeat);
      rmSync(path, { force: true });
    }
    await sleep(Math.random() * Math.min(5 * attempt, 100));
  }
  throw new PwmError(
    Exit.failure,
    'another pwm process has held a lock for two minutes',
    'End it and try again.',
  );
}

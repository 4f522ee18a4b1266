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

export function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return true;
  } catch (error) {
    return errorCode(error) !== 'ESRCH';
  }
}

/** A claim's time as last seen, and when this process first saw it so. */
type Sightings = Map<string, { touched: number; since: number }>;

/** Goes by how long a claim stands still, not by its age: on a shared home, its owner's clock may be far off. */
function isAbandoned(folder: string, claim: string, sightings: Sightings): boolean {
  const [, space, owner = ''] = claim.split('.');
  if (space === pidSpace && !isRunning(parseInt(owner, 10))) return true;
  const touched = statSync(join(folder, claim), { throwIfNoEntry: false })?.mtimeMs;
  if (touched === undefined) return true;
  const last = sightings.get(claim);
  if (last?.touched === touched) return performance.now() - last.since > SILENT_FOR_MS;
  sightings.set(claim, { touched, since: performance.now() });
  return false;
}

function hasRival(folder: string, name: string, ours: string, sightings: Sightings): boolean {
  const rivals = readdirSync(folder).filter((claim) => claim !== ours && claim.startsWith(`${name}.`));
  const abandoned = rivals.filter((claim) => isAbandoned(folder, claim, sightings));
  for (const claim of abandoned) rmSync(join(folder, claim), { force: true });
  return rivals.length > abandoned.length;
}

export async function withLock<T>(stateFolder: string, name: string, work: () => Promise<T>): Promise<T> {
  const folder = join(stateFolder, 'locks');
  makePrivateFolder(folder);
  const sightings: Sightings = new Map();
  const started = performance.now();
  for (let attempt = 1; performance.now() - started < GIVE_UP_AFTER_MS; attempt++) {
    const claim = `${name}.${pidSpace}.${uniqueSuffix()}`;
    const path = join(folder, claim);
    closeSync(openSync(path, 'wx', 0o600));
    const heartbeat = setInterval(() => {
      if (existsSync(path)) utimesSync(path, new Date(), new Date());
    }, SILENT_FOR_MS / 10);
    try {
      if (!hasRival(folder, name, claim, sightings)) return await work();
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

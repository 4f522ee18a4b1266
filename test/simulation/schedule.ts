// One seeded schedule: what is done, what goes wrong, and what must hold afterwards.
import { PwmError } from '../../src/common/errors';
import { Retention } from '../../src/vault/merge/edits';
import { seededRandom } from '../support/seeded';
import { Browser } from './latest-wins';
import { decrypt, encrypt, idOf, KEYS, World } from './world';

const HOUR = 3_600_000;
/** Only the last is ever purged or left out of moves, so the others must keep everything. */
const NAMES = ['mail', 'bank', 'purged'];
const ACTIONS = Object.entries({
  set: 12,
  read: 3,
  sync: 3,
  remove: 2,
  move: 2,
  restore: 1,
  resolve: 1,
  purge: 1,
  load: 2,
  open: 5,
  type: 6,
}).flatMap(([action, weight]) => Array(weight).fill(action));
const OUTAGES = [[], [], [], [], ['read', 'write'], ['read', 'write'], ['read'], ['write']];

/** Depends on the seed alone, so that both kinds of machine get the same one. */
function planFor(seed) {
  const { below, pick, chance } = seededRandom(seed);
  const clocks = (amount) => Array.from({ length: amount }, () => below(12 * HOUR) - 6 * HOUR);
  const [machineClocks, browserClocks] = [clocks(3 + below(2)), clocks(2)];
  const step = () => ({
    action: pick(ACTIONS),
    machine: below(machineClocks.length),
    browser: below(2),
    name: pick(NAMES),
    line: below(4),
    outages: { server: pick(OUTAGES), bucket: pick(OUTAGES) },
    overlapsNext: chance(0.3),
  });
  const steps = Array.from({ length: 12 + below(16) }, step);
  // Now and then, enough writes to one entry for its history to be trimmed.
  if (chance(0.03))
    steps.splice(
      below(steps.length),
      0,
      ...Array(Retention.revisions + 4).fill({ ...step(), action: 'set' }),
    );
  return { machineClocks, browserClocks, steps };
}

function changeOf({ line }, token) {
  return (shown) => {
    if (line === 3 || shown === '')
      return [token, 'user: ada', `note: ${token}`].join(line === 0 ? '\r\n' : '\n');
    return shown.split('\n').toSpliced(line, 1, token).join('\n');
  };
}

async function perform(run, step, number) {
  const { action, name, outages } = step;
  const [machine, browser] = [run.machines[step.machine], run.browsers[step.browser]];
  const change = changeOf(step, `w${number}`);
  const seen = [];
  const remotes = run.world.connect(outages, (file) => seen.push(file));
  if (action === 'load' || action === 'open') return browser[action](remotes, name);
  if (action === 'type') return void run.webWrites.push(await browser.type(remotes, change));

  const other = NAMES[1 - NAMES.indexOf(name)] ?? NAMES[0];
  if (action === 'purge') {
    run.lastPurge = Infinity;
    const ids = await machine
      .purge(remotes, 'purged', step.line === 0)
      .finally(() => (run.lastPurge = run.tick++));
    return void run.purgedIds.push(...ids);
  }
  const began = run.tick++;
  const source = action === 'move' && name === 'purged' ? 'bank' : name;
  const result = await machine[action](remotes, source, action === 'move' ? other : change);
  if (typeof result === 'object') run.writes.push(...[result].flat().map((write) => ({ ...write, began })));
  run.seenByMachines.push(...seen);
}

async function heal(run) {
  const { world, machines, browsers } = run;
  world.applyDelayed(1);
  world.isHealed = true;
  const remotes = world.connect({}, (file) => run.seenByMachines.push(file));
  const syncAll = async (some) => {
    for (const machine of some) await machine.sync(remotes);
  };
  await syncAll(machines);
  for (const browser of browsers) {
    await browser.load(world.connect());
    for (const name of NAMES) await browser.get(world.connect(), idOf(name));
    await syncAll(machines.slice(-1));
  }
  // A restamp alone causes no write, so the time at which one machine first saw a web edit can take a round longer.
  await syncAll([...machines, ...machines]);
  return () => syncAll(machines);
}

/** Writes by a machine, and writes by a tab that any machine got to read. */
async function countLosses(run, forgetsWhatItReplaces) {
  const seen = new Set(
    [...new Set(run.seenByMachines)].map(decrypt).map((file) => `${file?.name}/${file?.content}`),
  );
  const all = [...run.writes, ...run.webWrites.filter(Boolean)];
  const acknowledged = all.filter(({ name, content, began }) => {
    if (content === undefined || (began === undefined && !seen.has(`${name}/${content}`))) return false;
    return name !== 'purged' || run.lastPurge < (began ?? 0);
  });
  let lost = 0;
  for (const { name, content } of acknowledged) {
    const kept = await run.machines[0].kept(name);
    const isPastRetention = kept.length > Retention.revisions;
    const wasSeenAndReplaced = forgetsWhatItReplaces && all.some((later) => later.replaced === content);
    if (!kept.includes(content) && !isPastRetention && !wasSeenAndReplaced) lost++;
  }
  return { acknowledged: acknowledged.length, lost };
}

export async function runSchedule(seed, Machine) {
  const { machineClocks, browserClocks, steps } = planFor(seed);
  const world = new World(seededRandom(-1 - seed));
  for (const files of Object.values(world.remotes))
    files.set(KEYS.indexId, encrypt({ version: 1, files: [], lastUpdated: 1 }));
  const clock = (offset) => () => (world.time += 1) + offset;
  const machines = machineClocks.map((offset) => new Machine(world, clock(offset), NAMES));
  const browsers = browserClocks.map((offset) => new Browser(clock(offset)));
  const run = {
    world,
    machines,
    browsers,
    writes: [],
    webWrites: [],
    seenByMachines: [],
    purgedIds: [],
    tick: 0,
    lastPurge: -1,
  };

  let underWay = [];
  for (const [number, step] of steps.entries()) {
    const refused = (error) => (error instanceof PwmError ? undefined : Promise.reject(error));
    underWay.push(perform(run, step, number).catch(refused));
    if (step.overlapsNext) continue;
    await Promise.all(underWay);
    underWay = [];
    world.time += world.random.below(HOUR);
    world.applyDelayed(0.4);
  }
  await Promise.all(underWay);
  const syncAgain = await heal(run);
  const writesBefore = world.writes;
  await syncAgain();
  return {
    ...run,
    names: NAMES,
    furtherWrites: world.writes - writesBefore,
    ...(await countLosses(run, Machine.forgetsWhatItReplaces)),
  };
}

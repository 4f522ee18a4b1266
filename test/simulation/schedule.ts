// Runs one seeded schedule, and then heals the world.
import { seededRandom } from '../support/seeded';
import { idOf } from './files';
import { Browser } from './latest-wins';
import { HOUR, NAMES, planFor } from './plan';
import { Witness } from './witness';
import { World } from './world';

const SYNC = { action: 'sync', names: NAMES };

function describe({ who, action, name, to, deleting, outages = {} }) {
  const down = Object.entries(outages).flatMap(([store, what]) =>
    what.length ? `${store}: no ${what.join(' or ')}` : [],
  );
  const object = ['sync', 'list', 'load', 'type'].includes(action) ? undefined : name;
  return [`${who}:`, action, object, to, deleting && 'and delete', down.length && `(${down.join('; ')})`]
    .filter(Boolean)
    .join(' ');
}

async function perform({ world, machines, tabs, purgedIds }, step) {
  const { who, action } = step;
  world.log?.(describe(step));
  const remotes = world.connect(who, step.outages);
  if (tabs.has(who)) return tabs.get(who)[action]({ who, remotes }, step);

  const witness = new Witness(world.model, who);
  try {
    const command = { witness, remotes: remotes.map((store) => witness.watch(store)) };
    const result = await machines.get(who)[action](command, step);
    if (action === 'purge') purgedIds.push(...result);
    witness.acknowledge();
  } catch (error) {
    // Only a failure that pwm foresaw has an exit code.
    if (!error.exitCode || world.isHealed) throw error;
    world.log?.(`  ${who} refuses: ${error.message}`);
  }
}

/** Returns how many writes a sync still makes after three rounds. */
async function heal(run) {
  const { world, machines, tabs } = run;
  world.log?.('Everything heals.');
  world.applyDelayed(1);
  world.isHealed = true;
  const everyone = [...machines.keys()];
  const writesAtLastSync = new Map();
  const sync = async (some) => {
    for (const who of some) {
      // With no write anywhere since its last sync began, this one would be the same.
      if (writesAtLastSync.get(who) === world.writes) continue;
      writesAtLastSync.set(who, world.writes);
      await perform(run, { ...SYNC, who });
    }
  };
  await sync(everyone);
  for (const [who, tab] of tabs) {
    await perform(run, { who, action: 'load' });
    for (const name of NAMES) await tab.get(world.connect(who), idOf(name));
    await sync(everyone.slice(-1));
  }
  // A restamp alone causes no write, so the time at which one machine first saw a web edit can take a round longer.
  await sync([...everyone, ...everyone]);
  const writesBefore = world.writes;
  await sync(everyone);
  return world.writes - writesBefore;
}

/** `makeMachine` gets the world, a clock and the machine's number. */
export async function runSchedule(seed, makeMachine, log) {
  const { machineClocks, tabClocks, steps } = planFor(seed);
  const world = new World(seededRandom(-1 - seed), log);
  const cast = (kind, offsets, make) =>
    new Map(
      offsets.map((offset, number) => [
        `${kind} ${number}`,
        make(world, () => (world.time += 1) + offset, number),
      ]),
    );
  const machines = cast('machine', machineClocks, makeMachine);
  const tabs = cast('tab', tabClocks, (_, now) => new Browser(world, now));
  const run = { world, machines, tabs, purgedIds: [] };

  let underWay = [];
  for (const step of steps) {
    underWay.push(perform(run, step));
    if (step.overlapsNext && step !== steps.at(-1)) continue;
    await Promise.all(underWay);
    underWay = [];
    world.time += world.random.below(HOUR);
    world.applyDelayed(0.4);
  }
  const furtherWrites = await heal(run);
  return { ...run, machines: [...machines.values()], furtherWrites };
}

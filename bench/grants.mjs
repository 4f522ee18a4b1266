// A token's holder, with its server 40 ms away.
import { newVault, PROGRAM, nameOf, race, report, show, start, time } from './harness.mjs';
import { startRemote } from './remote.mjs';
import { text } from 'node:stream/consumers';

const [ROUND_TRIP, SECRETS] = [40, 20];

export async function run() {
  const remote = await startRemote(ROUND_TRIP);
  const owner = await newVault(['--server', remote.url]);
  await owner.fill(SECRETS);
  const names = Array.from({ length: SECRETS }, (_, number) => nameOf(number));
  const adding = start(process.execPath, [PROGRAM, 'grant', 'add', 'bench', ...names], {
    PWM_HOME: owner.home,
  });
  const env = { PWM_TOKEN: await text(adding.stdout) };
  await owner.unlocked(['lock']);

  const flags = names.flatMap((name, number) => ['--env', `SECRET_${number}=pwm://${name}#password`]);
  const [rounds, before] = [31, remote.requests];
  const times = await race(rounds, {
    empty: () => time(process.execPath, ['-e', '']),
    holder: () => time(process.execPath, [PROGRAM, 'run', ...flags, '--', 'true'], { env }),
  });
  // The stand-in charges a round trip for the connection too, as a network does.
  const most = 3 * times.empty + ROUND_TRIP;
  report(
    `\`run\` with a token and ${SECRETS} secrets, from a server ${ROUND_TRIP} ms away`,
    `${show(times.holder)}, in ${(remote.requests - before) / (rounds + 1)} request`,
    `3x empty Node plus ${ROUND_TRIP} ms, ${show(most)}`,
    times.holder <= most,
  );
}

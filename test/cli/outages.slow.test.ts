import { describe, expect, test } from 'vitest';
import { lockedVault } from '../support/machine';
import { behindProxy, FAULTS, startBucket, startServer } from '../support/servers';

const STARTERS = { server: startServer, bucket: startBucket };

describe.each(['server', 'bucket'])('with the %s', (kind) => {
  test.each(Object.keys(FAULTS))('%s, reads and writes still work and name the store', async (fault) => {
    const store = await behindProxy(await STARTERS[kind]());
    // This agent does nothing by itself, so every request is a command's.
    const pwm = await (await lockedVault(store)).unlock('--offline');
    await pwm.ok(['config', 'set', 'remote-timeout', '300ms']);
    const writes = store.puts().length;
    store.fault = FAULTS[fault];
    const missed = expect.stringMatching(
      new RegExp(`^pwm: (saved here, but )?the ${kind} .*\npwm catches up when it is back.*\n$`),
    );
    expect(await pwm.run(['set', 'a'], { input: 'b' })).toMatchObject({ code: 0, stderr: missed });

    const requests = store.requests.length;
    expect(await pwm.run(['get', 'a'])).toMatchObject({ code: 0, stdout: 'b', stderr: missed });
    await pwm.fails(5, ['set', 'a', '--strict'], { input: 'c' });
    await pwm.fails(5, ['get', 'unknown']);
    expect(store.requests, 'a store that just failed is left alone').toHaveLength(requests);
    expect(await pwm.run(['sync'])).toMatchObject({
      code: 5,
      stdout: expect.stringContaining(`${kind}: missed`),
    });
    expect(store.puts(), 'what could not be read is not overwritten').toHaveLength(writes);

    store.fault = undefined;
    await pwm.ok(['config', 'set', 'remote-timeout', '20s']);
    expect((await pwm.json(['status', '--offline'])).stores[1]).toMatchObject({ name: kind, undelivered: 1 });
    expect((await pwm.json(['sync'])).stores).toMatchObject([
      { name: kind, sent: 1, received: 0, error: null },
    ]);
    expect((await pwm.json(['status'])).stores[1]).toMatchObject({ health: 'ok', undelivered: 0 });
  });
});

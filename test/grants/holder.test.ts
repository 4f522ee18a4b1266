import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { scratchFile, snapshot, vault } from '../support/machine';
import { requestsDuring } from '../support/remotes';
import { behindProxy, FAULTS, startServer } from '../support/servers';
import { inTerminal } from '../support/terminal';
import { DB, grant, holder, seed } from './support';

test('a token reads its grant with one request, and leaves nothing on disk or with a child', async () => {
  const server = await behindProxy(await startServer());
  const owner = await vault(server);
  seed(server);
  const token = await grant(owner, 'ci', 'db', 'ci/');
  await owner.run(['lock']);
  const job = holder(undefined, { PWM_TOKEN_FILE: scratchFile(`\ufeff${token}\r\n`), PWM_HOME: undefined });
  const before = snapshot(job.root);
  const noScrypt = scratchFile(
    "const c = require('crypto'); c.scrypt = c.scryptSync = () => process.exit(99)",
    'h.cjs',
  );

  const requests = await requestsDuring(server, async () => {
    const args = ['run', '-e', 'A=pwm://db#password', '-e', 'B=pwm://ci/key', 'env'];
    const env = await job.ok(args, { node: ['--require', noScrypt], env: { PWM_TOKEN: token } });
    expect(env.match(/^(A|B|PWM_TOKEN\w*)=.*/gm)).toEqual(['A=db-secret', 'B=key-secret']);
  });
  expect(requests.map(({ method }) => method)).toEqual(['GET']);
  const noHome = scratchFile("require('os').homedir = () => { throw new Error('no home') }", 'h.cjs');
  expect(await job.ok(['get', 'db'], { node: ['--require', noHome] })).toBe(DB);
  expect(await inTerminal(job, 'pwm get ci/key').exited).toBe(0);
  expect(await job.names()).toEqual(['ci/key', 'db']);
  expect(await job.ok(['otp', 'db', '--at', '59'])).toBe('287082\n');
  expect(await job.ok(['inject'], { input: '{{ pwm://db#username | json }}' })).toBe('"app"');
  expect([snapshot(job.root), readdirSync(job.root)]).toEqual([before, ['bin']]);

  server.fault = FAULTS.down;
  await job.fails(5, ['get', 'db']);
  for (const status of [404, 200]) {
    server.fault = (_, response) => response.writeHead(status).end();
    await job.fails(5, ['get', 'db']);
  }
});

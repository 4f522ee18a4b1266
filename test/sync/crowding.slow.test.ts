// Many requests at once, on a line or at a server that cannot take them all.
import { expect, test } from 'vitest';
import { vault } from '../support/machine';
import { fill } from '../support/remotes';
import { behindProxy, slowLine, startMock, startServer } from '../support/servers';

test('a sync goes at the pace of a server with a rate limit', async () => {
  const pwm = await vault(await startServer({ flags: ['--rate-limit', '15'] }));
  await fill(pwm, 40, '--offline');
  expect(await pwm.ok(['sync'])).toMatch(/server: 40 sent/);
});

test.each([429, 503])(
  'a sync takes turns behind a proxy that answers %i above 20 connections',
  async (status) => {
    const server = await behindProxy(await startServer());
    const pwm = await vault(server);
    await fill(pwm, 60, '--offline');
    let open = 0;
    // As nginx's limit_conn does, with no Retry-After.
    server.fault = (_, response, pass) => {
      if (open >= 20) return void response.writeHead(status).end();
      open++;
      response.on('close', () => open--);
      setTimeout(pass, 500);
    };
    expect(await pwm.ok(['sync'])).toMatch(/server: 60 sent/);
  },
);

test('breach look-ups that share a slow line do not time each other out', async () => {
  // The fortieth answer comes after 12 s.
  const queue = slowLine(300);
  const service = await startMock((_, response) => queue(() => response.end(`${'0'.repeat(35)}:1`)));
  const pwm = await vault();
  await fill(pwm, 40);
  pwm.configure({ 'breach-url': service.url });
  await pwm.ok(['audit', '--online']);
  expect(service.requests).toHaveLength(40);
});

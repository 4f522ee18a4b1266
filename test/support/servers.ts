// Real servers on loopback, and a proxy that makes them misbehave.
import { once } from 'node:events';
import { createServer, request as forward } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { GetObjectCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import S3rver from '@20minutes/s3rver';
import { onTestFinished } from 'vitest';
import { finished, machine, PASSPHRASE, scratch } from './machine';
import { webFolder } from './web-format';

process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

export async function startServer({ dir = join(scratch(), 'data'), flags = [], env = {} } = {}) {
  const child = machine().start(['serve', '--dir', dir, '--port', '0', ...flags], { env });
  const ended = finished(child);
  const stop = (signal = 'SIGTERM') => (child.kill(signal), ended);
  onTestFinished(() => stop('SIGKILL'));
  const failure = ended.then(({ stderr }) => [`failed: ${stderr}`]);
  const url = String((await Promise.race([once(child.stdout, 'data'), failure]))[0]).trim();
  return { url, dir, stop, flags: ['--server', url], env, web: webFolder(dir, PASSPHRASE) };
}

const bucketFlags = (url) => ['--bucket', 'vault', '--region', 'us-west-004', '--endpoint', url];

/** An S3 server that checks signatures. */
export async function startBucket() {
  const server = new S3rver({
    address: '127.0.0.1',
    port: 0,
    silent: true,
    directory: scratch(),
    configureBuckets: [{ name: 'vault' }],
  });
  const url = `http://127.0.0.1:${(await server.run()).port}`;
  const client = new S3Client({
    endpoint: url,
    region: 'us-west-004',
    credentials: { accessKeyId: 'S3RVER', secretAccessKey: 'S3RVER' },
    defaultsMode: 'standard',
    forcePathStyle: true,
    requestChecksumCalculation: 'WHEN_REQUIRED',
  });
  onTestFinished(() => (client.destroy(), server.httpServer.closeAllConnections(), server.close()));
  return {
    url,
    isBucket: true,
    flags: bucketFlags(url),
    env: { PWM_S3_ACCESS_KEY_ID: 'S3RVER', PWM_S3_SECRET_ACCESS_KEY: 'S3RVER' },
    read: async (Key) => buffer((await client.send(new GetObjectCommand({ Bucket: 'vault', Key }))).Body),
    write: (Key, Body) => client.send(new PutObjectCommand({ Bucket: 'vault', Key, Body })),
  };
}

/** Records every request. `handle` gets it with its body read. */
export async function startMock(handle) {
  const requests = [];
  const server = createServer(async (incoming, response) => {
    const { method, url, headers } = incoming;
    const request = {
      method,
      url,
      headers,
      at: performance.now(),
      body: await buffer(incoming).catch(() => Buffer.of()),
    };
    requests.push(request);
    await handle(request, response);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const stop = () => (server.closeAllConnections(), new Promise((done) => server.close(done)));
  onTestFinished(stop);
  const url = `http://127.0.0.1:${server.address().port}`;
  return { url, requests, stop, flags: ['--server', url] };
}

export const s3Error =
  (status, code, message = '') =>
  (_, response) =>
    response
      .writeHead(status, { 'content-type': 'application/xml' })
      .end(`<Error><Code>${code}</Code><Message>${message}</Message></Error>`);

export const FAULTS = {
  down: (_, response) => response.socket.destroy(),
  hanging: () => {},
  'stalling in a body': (_, response) => response.writeHead(200, { 'content-length': 999 }).write('\x02'),
  'answering HTML': (_, response) =>
    response.writeHead(200, { 'content-type': 'text/html' }).end('<!doctype html><p>Log in'),
  'answering 404 in HTML': (_, response) =>
    response.writeHead(404, { 'content-type': 'text/html' }).end('<html>Not here</html>'),
  'answering 403': s3Error(403, 'AccessDenied', 'Download cap exceeded'),
  'answering 503': s3Error(503, 'SlowDown'),
};

/** Passes requests on, unless `fault` is set. A fault gets the way to pass one on as its third argument. */
export async function behindProxy(store) {
  const proxy = { ...store, fault: undefined };
  const mock = await startMock((request, response) => {
    const pass = (
      onAnswer = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    ) =>
      forward(
        store.url + request.url,
        { method: request.method, headers: request.headers, agent: false },
        onAnswer,
      )
        .on('error', () => response.destroy())
        .end(request.body);
    return proxy.fault ? proxy.fault(request, response, pass) : pass();
  });
  return Object.assign(proxy, mock, {
    flags: store.isBucket ? bucketFlags(mock.url) : mock.flags,
    puts: () => mock.requests.filter(({ method }) => method === 'PUT'),
  });
}

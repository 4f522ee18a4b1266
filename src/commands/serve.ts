import { version } from '../../package.json';
import { causeOf, Exit, PwmError, refusal } from '../common/errors';
import { Limit, MiB } from '../common/limits';
import { parseDuration, parseInteger, parseSize } from '../common/quantities';
import { readUserFile } from '../common/read';
import { quote } from '../common/text';
import type { Context } from '../context';
import { isLoopback } from '../net/address';
import { startServer, type ServerOptions } from '../server/server';
import { Storage } from '../server/storage';
import { print, tell, warn } from '../terminal/output';
import { serverToken } from './shared/store-flags';

type Options = Partial<
  Record<
    | 'dir'
    | 'port'
    | 'host'
    | 'tlsCert'
    | 'tlsKey'
    | 'tokenFile'
    | 'maxBody'
    | 'quota'
    | 'rateLimit'
    | 'timeout',
    string
  >
>;

function readTls({ tlsCert, tlsKey }: Options): ServerOptions['tls'] {
  if (tlsCert === undefined && tlsKey === undefined) return undefined;
  if (tlsCert === undefined || tlsKey === undefined) throw refusal('--tls-cert and --tls-key go together');
  return { cert: readUserFile(tlsCert, 'the certificate', MiB), key: readUserFile(tlsKey, 'the key', MiB) };
}

export async function run(context: Context, _: [], options: Options): Promise<void> {
  const {
    dir,
    host = '127.0.0.1',
    port = '8073',
    timeout = '10s',
    maxBody = '64M',
    quota,
    rateLimit,
  } = options;
  if (!dir) throw refusal('no folder was given', 'Pass --dir, such as --dir ./data.');
  // Node would take an empty host for every address.
  if (host === '') throw refusal('--host is empty', 'Give an address, such as 0.0.0.0 for all.');
  const settings = {
    host,
    port: parseInteger(port, '--port', 0, 65_535),
    tls: readTls(options),
    token: serverToken(context, options.tokenFile),
    maxBody: Math.min(parseSize(maxBody, '--max-body'), Limit.fileBytes),
    rateLimit: rateLimit === undefined ? Infinity : parseInteger(rateLimit, '--rate-limit', 1, 1e9),
    timeout: parseDuration(timeout, '--timeout'),
  };
  const quotaBytes = quota === undefined ? undefined : parseSize(quota, '--quota');
  const stopped = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));
  // Through the stream, which queues: a log that nobody reads must not stall the server.
  const log = (line: string): void => {
    if (process.stderr.writableLength < MiB) process.stderr.write(`${new Date().toISOString()} ${line}\n`);
  };
  process.stderr.on('error', () => undefined);

  let server;
  try {
    server = await startServer({
      ...settings,
      storage: new Storage(dir, quotaBytes),
      version: `pwm ${version}`,
      log,
    });
  } catch (error) {
    const hint = 'Check --dir, --host, --port and the TLS files.';
    throw new PwmError(
      Exit.failure,
      `cannot serve ${quote(dir)} on ${host}:${port}: ${causeOf(error)}`,
      hint,
    );
  }
  if (!settings.tls && !isLoopback(host)) {
    warn(
      'serving plain http to other machines, which shows file names to the network',
      'Pass --tls-cert and --tls-key, or put a TLS proxy in front.',
    );
  }
  tell(`Serving ${quote(dir)} at ${server.url}. Ctrl-C stops.`);
  if (port === '0') print(`${server.url}\n`);
  await stopped;
  await server.stop();
}

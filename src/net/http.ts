import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { Limit } from '../common/limits';
import { readStream, TooLarge } from '../common/read';
import { clientFor, connectionsTo } from './connections';
import type { Deadline } from './deadline';
import { RequestError } from './failure';

export interface HttpRequest {
  method?: 'GET' | 'HEAD' | 'PUT' | 'POST';
  headers?: Record<string, string>;
  body?: Uint8Array;
}

export interface HttpResponse {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

const MAX_REDIRECTS = 3;

async function readBody(response: IncomingMessage, deadline: Deadline): Promise<Buffer> {
  try {
    if (Number(response.headers['content-length']) > Limit.fileBytes) throw new TooLarge(Limit.fileBytes);
    deadline.onBytes(0);
    return await readStream(response, Limit.fileBytes, deadline.onBytes);
  } catch (error) {
    response.destroy();
    throw error instanceof TooLarge ? new RequestError(`sent too much: ${error.message}`) : error;
  }
}

async function exchange(
  url: URL,
  { body, ...request }: HttpRequest,
  deadline: Deadline,
): Promise<HttpResponse> {
  const [client, agent] = [await clientFor(url), await connectionsTo(url)];
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    client
      .request(url, { ...request, agent, signal: deadline.signal }, resolve)
      .on('error', reject)
      .end(body);
  });
  return {
    status: response.statusCode ?? 0,
    headers: response.headers,
    body: await readBody(response, deadline),
  };
}

/** Follows redirects only within the origin: paths and headers carry ids and tokens. */
export async function httpRequest(url: URL, request: HttpRequest, deadline: Deadline): Promise<HttpResponse> {
  for (let hops = 0, target = url; hops <= MAX_REDIRECTS; hops++) {
    const response = await exchange(target, request, deadline);
    const { location } = response.headers;
    if (![301, 302, 307, 308].includes(response.status) || !location) return response;
    target = new URL(location, target);
    if (target.origin !== url.origin)
      throw new RequestError('redirected to another origin, which pwm never follows');
  }
  throw new RequestError('redirected too many times');
}

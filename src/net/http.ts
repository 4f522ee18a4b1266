import type { IncomingHttpHeaders } from 'node:http';
import { Limit } from '../common/limits';
import { TooLarge } from '../common/read';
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

async function exchange(
  url: URL,
  { body, ...request }: HttpRequest,
  deadline: Deadline,
): Promise<HttpResponse> {
  const [client, agent] = [await clientFor(url), await connectionsTo(url)];
  deadline.signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    const outgoing = client.request(url, { ...request, agent }).on('error', reject);
    const giveUp = (error: Error): void => {
      reject(error);
      outgoing.destroy();
    };
    const refuseIfOver = (length: number): void => {
      if (length > Limit.fileBytes)
        giveUp(new RequestError(`sent too much: ${new TooLarge(Limit.fileBytes).message}`));
    };
    deadline.signal.addEventListener('abort', () => giveUp(new RequestError('was given up on')));
    outgoing.end(body).on('response', (response) => {
      const { statusCode: status = 0, headers } = response;
      const chunks: Buffer[] = [];
      let length = 0;
      refuseIfOver(Number(headers['content-length']));
      deadline.onBytes(0);
      response.on('data', (chunk: Buffer) => {
        chunks.push(chunk);
        deadline.onBytes(chunk.length);
        refuseIfOver((length += chunk.length));
      });
      response.on('error', reject).on('end', () => resolve({ status, headers, body: Buffer.concat(chunks) }));
    });
  });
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

import type { Deadline } from '../net/deadline';
import { httpFailure } from '../net/failure';
import { httpRequest, type HttpRequest, type HttpResponse } from '../net/http';
import { refuseWebPage, type Transport } from './remote';

const STATUS_MEANINGS: Record<number, string> = {
  401: 'it wants a token: set PWM_SERVER_TOKEN and add the store again',
  413: 'the file is too large for it',
  429: 'too many requests',
  507: 'its storage is full',
};

function expectSuccess({ status, headers, body }: HttpResponse): void {
  if (status < 200 || status >= 300)
    throw httpFailure(status, STATUS_MEANINGS[status], headers['retry-after']);
  refuseWebPage(body);
}

/** The web app's companion server, or `pwm serve`. */
export function serverTransport(base: string, getToken: () => Promise<string | undefined>): Transport {
  let authorization = {};
  const send = (id: string, request: HttpRequest, deadline: Deadline): Promise<HttpResponse> => {
    const headers = { ...request.headers, ...authorization };
    return httpRequest(new URL(`${base}/storage/${id}`), { ...request, headers }, deadline);
  };
  return {
    async ready() {
      const token = await getToken();
      if (token) authorization = { authorization: `Bearer ${token}` };
    },
    async get(id, deadline) {
      const response = await send(id, { method: 'GET' }, deadline);
      if (response.status !== 404) expectSuccess(response);
      // A 404 page comes from a proxy or a wrong address, and says nothing about the file.
      else refuseWebPage(response.body);
      return response.status === 404 ? undefined : response.body;
    },
    async put(id, body, deadline) {
      const headers = { 'content-type': 'application/octet-stream' };
      expectSuccess(await send(id, { method: 'PUT', headers, body }, deadline));
    },
  };
}

import { refusal } from '../../common/errors';
import { parseAddress } from '../../net/address';

export interface Link {
  /** The page, with no query or fragment. */
  base: string;
  id: string;
  /** The key as it stands in the link: base58 for format 2, base64 for format 1. */
  key: string;
}

export function pageOf(url: URL): string {
  // Without its final slash a folder redirects, and the POST is lost.
  return url.origin + url.pathname + (/\/$|\.php$/.test(url.pathname) ? '' : '/');
}

export function parseLink(text: string, allowHttp: boolean): Link {
  const url = parseAddress(text.trim(), 'the link', allowHttp);
  const id = /[?&](?:pasteid=)?([0-9a-f]{16})(?:[&=]|$)/.exec(url.search)?.[1];
  // `#-` makes a browser ask before it loads, and so burns, the paste. Mail programs append `&utm_...`.
  const key = /^#-?([^&]+)/
    .exec(url.hash)?.[1]
    ?.replace(/%3D/gi, '=')
    .replace(/%2B/gi, '+')
    .replace(/%2F/gi, '/');
  // Checked before the fetch, which may be the only one.
  const isWholeKey = /^([1-9A-HJ-NP-Za-km-z]{41,44}|[A-Za-z0-9+/]{43}=)$/.test(key ?? '');
  if (id && key && isWholeKey) return { base: pageOf(url), id, key };
  throw refusal(
    `the link's ${id ? 'key, after "#",' : 'paste id, after "?",'} is missing or cut off`,
    'Copy all of it, and put it in quotes.',
  );
}

export function deleteLink(base: string, id: string, token: string): string {
  return `${base}?pasteid=${id}&deletetoken=${token}`;
}

export function parseDeleteLink(
  text: string,
  allowHttp: boolean,
): { base: string; id: string; token: string } {
  const url = parseAddress(text.trim(), 'the delete link', allowHttp);
  const [id, token] = [url.searchParams.get('pasteid') ?? '', url.searchParams.get('deletetoken') ?? ''];
  if (/^[0-9a-f]{16}$/.test(id) && /^[0-9a-f]{64}$/.test(token)) return { base: pageOf(url), id, token };
  throw refusal('that is not a whole delete link', 'Use the one that `pwm share` printed, in quotes.');
}

// Where a login is offered, and the file names that make Browserpass offer it there and nowhere else.
import type { parse } from 'tldts';
import { loginPasswordOf, passwordOf, scanFields, type Field } from '../../content/fields';

export interface Site {
  /** A host name, with the port if it is not the scheme's own. */
  host: string;
  needsTls: boolean;
  /** The field that gave it. Absent if the name did. */
  field?: Field;
}

export type SitesOf = (name: string, content: string) => Site[];

/** Their passwords are tokens, which no login form takes. */
const OF_OTHER_PROGRAMS = /^(git\/[a-z]+|docker)\//;

/** A password on the first line may look like a field, and must not pass for a username or a site. */
export function withoutPassword(content: string): string {
  const password = passwordOf(content);
  return content.split(/\r?\n/, 1)[0] === password ? content.slice(password.length) : content;
}

function siteAt(address: string, parseHost: typeof parse): (Site & { isDomain: boolean }) | undefined {
  const text = /^[\w+.-]+:\/\//.test(address) ? address : `http://${address}`;
  // Without a scheme, `ada@example.org` is a mail address.
  if (!URL.canParse(text) || (text !== address && /^[^/]*@/.test(address))) return undefined;
  const { protocol, host, hostname } = new URL(text);
  if (!/^https?:$/.test(protocol) || !/^([\w.-]+|\[.*\])$/.test(hostname)) return undefined;
  const { domain, isIp, isIcann, isPrivate } = parseHost(hostname, { allowPrivateDomains: true });
  // The extension matches subdomains, and those of `github.io` or `co.uk` belong to strangers.
  if (!domain && !isIp && hostname.includes('.')) return undefined;
  const isWrittenOut = address.toLowerCase().startsWith(hostname);
  const isDomain = isIp
    ? isWrittenOut
    : hostname === 'localhost' || Boolean(domain && (isIcann || isPrivate));
  return { host, needsTls: protocol === 'https:', isDomain };
}

/** The sites of an entry's `url` fields. If it has none, the deepest part of its name that is a domain. */
export async function loadSitesOf(): Promise<SitesOf> {
  const { parse: parseHost } = await import('tldts');
  return (name, content) => {
    // For an empty password the extension would fill in some other line.
    if (loginPasswordOf(content).trim() === '') return [];
    const fromFields = scanFields(withoutPassword(content))
      .filter(({ key }) => /^url( \d+)? *$/i.test(key))
      .flatMap((field) => {
        const site = siteAt(field.value.trim(), parseHost);
        return site ? [{ ...site, field }] : [];
      });
    if (fromFields.length > 0 || OF_OTHER_PROGRAMS.test(name)) return fromFields;
    // The importers number the names that clash: `example.org (2)`.
    const parts = name.split('/').map((part) => part.replace(/ \(\d+\)$/, ''));
    const sites = parts.filter((part) => !/[?#\\]/.test(part)).map((part) => siteAt(part, parseHost));
    return sites.filter((site): site is NonNullable<typeof site> => site?.isDomain === true).slice(-1);
  };
}

/** The extension matches by the deepest part of a file's name that could be a host, but skips parts with an `@`. */
export function fileFor(host: string, name: string): string {
  return `${host}/@${name.replaceAll('/', '/@')}.gpg`;
}

/** The reverse of `fileFor`. */
export function parseFile(file: string): { host: string; name: string } | undefined {
  const [host = '', ...parts] = file.replace(/\.gpg$/, '').split('/');
  const name = parts.map((part) => part.slice(1)).join('/');
  return fileFor(host, name) === file ? { host, name } : undefined;
}

// Speaks the protocol of gitcredentials(7). A login is the entry git/PROTOCOL/HOST/USERNAME[/PATH].
import { Command } from '@commander-js/extra-typings';
import { refusal } from '../common/errors';
import { MiB } from '../common/limits';
import { passwordOf, withField } from '../content/fields';
import { remove, set } from '../vault/operations';
import { isLive, type LiveEntry, type Vault } from '../vault/vault';
import { defineCommand } from './shared/define';

const syntax = new Command('git-credential')
  .description("serve as git's credential helper")
  .argument('<get|store|erase>');

type Request = Partial<Record<'protocol' | 'host' | 'path' | 'username' | 'password', string>>;

function parseRequest(text: string): Request {
  const lines = text.split(/\r?\n/);
  const attributes = lines
    .slice(0, lines.concat('').indexOf(''))
    .map((line) => /^([^=]*)=(.*)$/s.exec(line)?.slice(1) ?? []);
  return Object.fromEntries(attributes) as Request;
}

/** With no `/` inside a part, one host's name can never be the start of another's. */
const encode = (part: string): string => part.replace(/[%/<\s\p{Cc}]/gu, encodeURIComponent);

function nameOf({ protocol = '', host = '', username = '', path }: Request): string {
  return ['git', protocol, host.toLowerCase(), username, ...(path ? [path] : [])].map(encode).join('/');
}

async function findLogin(
  vault: Vault,
  request: Request,
): Promise<{ entry: LiveEntry; username: string } | undefined> {
  const prefix = nameOf({ ...request, username: '', path: undefined });
  const known = async (): Promise<string[]> =>
    (await vault.names())
      .filter((name) => name.startsWith(prefix))
      .map((name) => decode(name.split('/')[3] ?? ''));
  const usernames = request.username === undefined ? await known() : [request.username];
  // A login for one repository comes before one for the whole host.
  for (const path of new Set([request.path, undefined])) {
    for (const username of usernames) {
      const entry = await vault.find(nameOf({ ...request, username, path }));
      if (isLive(entry)) return { entry, username };
    }
  }
  return undefined;
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

export const gitCredentialCommand = defineCommand(syntax, {
  examples: ["git config --global credential.helper '!pwm git-credential'"],
  inAgent: (_, [action]) => (action === 'get' ? 'reads' : 'writes'),
  async run(context, [action]) {
    // Git may add actions, and asks helpers to ignore those they do not know.
    if (!['get', 'store', 'erase'].includes(action)) return;
    const request = parseRequest((await context.terminal.readStdin("git's request", MiB)).toString());
    const { protocol, host, username, password } = request;
    if (!protocol || !host) return;
    const vault = await context.openVault();
    const login = await findLogin(vault, request);
    const stored = login && passwordOf(login.entry.content);

    if (action === 'get' && login && stored) {
      // A line break would let a value pose as another attribute.
      if (/[\0\r\n]/.test(stored + login.username))
        throw refusal('the login has a line break, which git cannot take');
      context.terminal.print(`username=${login.username}\npassword=${stored}\n`);
    } else if (action === 'store' && username !== undefined && password && password !== stored) {
      await set(vault, nameOf(request), (shown) =>
        withField(withField(shown, 'password', password), 'username', username),
      );
    } else if (action === 'erase' && login && (password === undefined || password === stored)) {
      await remove(vault, login.entry.name);
    }
  },
});

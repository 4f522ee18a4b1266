import { refusal } from '../common/errors';
import type { Context } from '../context';
import { createPaste, deletePaste } from '../exchange/privatebin/api';
import { deleteLink, pageOf, parseDeleteLink } from '../exchange/privatebin/link';
import { encryptPaste } from '../exchange/privatebin/paste';
import { parseAddress } from '../net/address';
import { passwordFrom } from '../terminal/input';
import { print, printJson, tell } from '../terminal/output';
import { linkFrom } from './shared/link-input';
import { fieldOf, readEntry } from './shared/read-entry';

interface Options {
  field?: string;
  host?: string;
  expire?: string;
  burn?: false;
  askPassword?: boolean;
  passwordFile?: string;
  revoke?: string;
  json?: boolean;
}

async function revoke(context: Context, link: string): Promise<void> {
  const { base, id, token } = parseDeleteLink(await linkFrom(link), context.allowHttp);
  await deletePaste(base, id, token);
  tell('Deleted the paste.');
}

async function share(context: Context, name: string, options: Options): Promise<void> {
  const {
    field,
    host = context.settings['share-host'],
    expire = '1day',
    burn = true,
    passwordFile,
  } = options;
  if (host === '')
    throw refusal(
      'no PrivateBin server is named, and there is no default',
      'Pass --host URL, or run `pwm config set share-host URL`.',
    );
  const base = pageOf(parseAddress(host, 'the PrivateBin server', context.allowHttp));
  const { content } = await readEntry(context, name);
  const shared = field === undefined ? content : fieldOf(name, content, field);
  const hasPassword = options.askPassword ?? passwordFile !== undefined;
  const password = hasPassword ? await passwordFrom(passwordFile, 'a password for the link', true) : '';
  if (hasPassword && password.trim() === '')
    throw refusal("the link's password is empty", 'Choose one, or leave the option out.');

  const { key, paste } = encryptPaste(shared, password, burn);
  const { id, token } = await createPaste(base, paste, expire);
  const [url, deleteUrl] = [`${base}?${id}#${burn ? '-' : ''}${key}`, deleteLink(base, id, token)];
  if (options.json) printJson({ url, deleteUrl, deleteToken: token, expire, burn });
  else {
    print(`${url}\n`);
    tell(
      `It ${burn ? 'opens once, and ' : ''}expires: ${expire}. To revoke it: pwm share --revoke '${deleteUrl}'`,
    );
  }
}

export function run(context: Context, [name]: [string?], options: Options): Promise<void> {
  if (options.revoke !== undefined && name === undefined) return revoke(context, options.revoke);
  if (options.revoke === undefined && name !== undefined) return share(context, name, options);
  throw refusal('name one entry, or pass --revoke', 'See `pwm share --help`.');
}

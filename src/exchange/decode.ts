import { TextDecoder } from 'node:util';
import { refusal } from '../common/errors';
import { decodeUnicode, quote, unicodeEncodingOf } from '../common/text';
import type { Job } from './importer';

const NAME_IT = 'Save it as UTF-8, or name its encoding, as in --encoding windows-1251.';

function decodeAs(encoding: string, bytes: Buffer): string {
  try {
    const decoder = new TextDecoder(encoding, { fatal: true });
    // Without `stream`, some releases of Node decode Windows-1252 as Latin-1 and lose the euro sign.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    throw refusal(`it cannot be read in the encoding ${quote(encoding)}`, NAME_IT);
  }
}

/** Unicode, the encoding that the user or an XML file names, or else Windows-1252 where that is plausible. */
export function decodeExport(bytes: Buffer, { harvest, encoding }: Job): string {
  const unicode = encoding === undefined ? decodeUnicode(bytes) : undefined;
  if (unicode !== undefined) return unicode;
  const declared = /^<\?xml[^>]* encoding=["'](?!utf)([\w-]+)/i.exec(bytes.toString('latin1', 0, 200))?.[1];
  const named = encoding ?? declared;
  if (named !== undefined) return decodeAs(named, bytes);

  const asUtf8 = bytes.toString();
  const amountOf = (pattern: RegExp): number => asUtf8.split(pattern, 1000).length;
  const isBrokenUnicode =
    unicodeEncodingOf(bytes) !== 'utf-8' || amountOf(/[\u0080-\ufffc]/) >= amountOf(/\ufffd/);
  // Western text has an accent here and there; other scripts come out as whole words of them.
  const isOtherScript = /[\x80-\xff]{5}/.test(bytes.toString('latin1'));
  if (isBrokenUnicode || isOtherScript) {
    const line = asUtf8.slice(0, asUtf8.indexOf('\ufffd')).split('\n').length;
    throw refusal(`line ${line}: its text is neither sound Unicode nor likely to be Windows-1252`, NAME_IT);
  }
  harvest.notices.add(
    'The file is not Unicode, so it was read as Windows-1252. If letters such as é look wrong, pass --encoding.',
  );
  return decodeAs('windows-1252', bytes);
}

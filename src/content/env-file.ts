// Not dotenv or Node's parser: both take the `#` in `pwm://name#field` for the start of a comment.
import { refusal } from '../common/errors';

export const VARIABLE_NAME = /^[A-Za-z_][\w.-]*$/;
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', '"': '"', '\\': '\\', $: '$' };

function closingQuote(text: string, opening: number): number {
  for (let at = opening + 1; at < text.length; at++) {
    if (text[at] === text[opening]) return at;
    if (text[at] === '\\' && text[opening] === '"') at++;
  }
  return -1;
}

/** `KEY=value` lines, with optional `export`, quotes and comments. Nothing is expanded. */
export function parseEnvFile(file: string, what: string): Map<string, string> {
  const text = `${file.replace(/\r\n?/g, '\n')}\n`;
  const variables = new Map<string, string>();
  for (let start = 0, end; start < text.length; start = end + 1) {
    end = text.indexOf('\n', start);
    // The line is not quoted back: it may hold a secret.
    const fault = (cause: string): Error =>
      refusal(
        `line ${text.slice(0, start).split('\n').length} of ${what} ${cause}`,
        'Write each line as KEY=value.',
      );
    const line = text.slice(start, end);
    if (line.trim() === '' || line.trimStart().startsWith('#')) continue;
    const equals = line.indexOf('=');
    const key = line
      .slice(0, Math.max(equals, 0))
      .trim()
      .replace(/^export\s+/, '');
    if (!VARIABLE_NAME.test(key)) throw fault('is not an assignment');

    const value = line.slice(equals + 1).trimStart();
    if (!/^["']/.test(value)) {
      variables.set(key, (line.slice(equals + 1).split(/\s#/)[0] ?? '').trim());
      continue;
    }
    const opening = end - value.length;
    const closing = closingQuote(text, opening);
    if (closing < 0) throw fault('opens a quote that is never closed');
    end = text.indexOf('\n', closing);
    if (!/^(#|$)/.test(text.slice(closing + 1, end).trim())) throw fault('goes on after its closing quote');
    const inner = text.slice(opening + 1, closing);
    const unescape = (sequence: string, letter: string): string => ESCAPES[letter] ?? sequence;
    variables.set(key, value.startsWith('"') ? inner.replace(/\\(.)/g, unescape) : inner);
  }
  return variables;
}

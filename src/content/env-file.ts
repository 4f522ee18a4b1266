// Not dotenv or Node's parser: both take the `#` in `pwm://name#field` for the start of a comment.
import { refusal } from '../common/errors';

export const VARIABLE_NAME = /^[A-Za-z_][\w.-]*$/;
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', '"': '"', '\\': '\\', $: '$' };

/** Whether only space and a comment follow `at` on its line. */
function endsLine(text: string, at: number): boolean {
  const rest = /[^\S\n]*[#\n]/y;
  rest.lastIndex = at + 1;
  return rest.test(text);
}

function closingQuote(text: string, opening: number): number {
  const mark = text[opening];
  for (let at = opening + 1; at < text.length; at++) {
    if (text[at] === mark) return at;
    // Outside double quotes a backslash is itself, as in 'C:\temp\', unless the quote after it cannot be the last.
    if (text[at] === '\\' && (mark === '"' || (text[at + 1] === mark && !endsLine(text, at + 1)))) at++;
  }
  return -1;
}

function unquote(mark: string, inner: string): string {
  if (mark !== '"') return inner.replaceAll(`\\${mark}`, mark);
  return inner.replace(/\\(.)/g, (sequence, letter: string) => ESCAPES[letter] ?? sequence);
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
    const [mark, opening] = [value.charAt(0), end - value.length];
    const closing = /["'`]/.test(mark) ? closingQuote(text, opening) : -1;
    if (closing >= 0 && endsLine(text, closing)) {
      variables.set(key, unquote(mark, text.slice(opening + 1, closing)));
      end = text.indexOf('\n', closing);
    } else if (mark === '"' || mark === "'") {
      throw fault(closing < 0 ? 'opens a quote that is never closed' : 'goes on after its closing quote');
    } else variables.set(key, (line.slice(equals + 1).split(/\s#/)[0] ?? '').trim());
  }
  return variables;
}

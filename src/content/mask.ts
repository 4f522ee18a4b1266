// Hides secrets in a stream of bytes. What comes out does not depend on where the stream was cut.
import { isUtf8 } from 'node:buffer';
import { scanFields } from './fields';
import { FILTERS } from './filters';

const MASK = Buffer.from('***');
/** A shorter part of a secret, such as a line with one brace, would be hidden all over the output. */
const SHORTEST_PART = 4;

/** A value as a program may print it: whole, encoded, or one line or field at a time. */
function spellingsOf(value: Buffer): string[] {
  const encoded = [FILTERS.url(value), FILTERS.base64(value).replace(/=+$/, '')];
  if (!isUtf8(value)) return encoded;
  const text = value.toString();
  const fields = text.includes('\n') ? scanFields(text).map((field) => field.value) : [];
  const parts = [...text.split('\n'), ...fields].map((part) => part.trim());
  const escaped = JSON.stringify(text).slice(1, -1);
  return [text, ...[escaped, ...encoded, ...parts].filter((part) => part.length >= SHORTEST_PART)];
}

export class Masker {
  private readonly secrets: Buffer[];
  /** The end of the stream so far, which may be the start of a secret. */
  private held = Buffer.of();
  /** How many of the held bytes belong to a secret whose mask is out already. */
  private hidden = 0;

  constructor(values: Buffer[]) {
    const spellings = [...new Set(values.flatMap(spellingsOf))].map((text) => Buffer.from(text));
    this.secrets = [...values.filter((value) => !isUtf8(value)), ...spellings].filter(
      ({ length }) => length > 0,
    );
  }

  /** What can be shown now. */
  push(chunk: Uint8Array): Buffer {
    const bytes = Buffer.concat([this.held, chunk]);
    const undecided = (least: number, secret: Buffer): number =>
      Math.min(least, startOfCutOff(secret, bytes));
    return this.release(bytes, this.secrets.reduce(undecided, bytes.length));
  }

  end(): Buffer {
    return this.release(this.held, this.held.length);
  }

  private release(bytes: Buffer, until: number): Buffer {
    const found: [number, number][] = [];
    for (const secret of this.secrets) {
      for (let at = bytes.indexOf(secret); at >= 0 && at < until; at = bytes.indexOf(secret, at + 1))
        found.push([at, at + secret.length]);
    }
    const shown: Buffer[] = [];
    let done = this.hidden;
    // Secrets that overlap share one mask, so that no part of either shows.
    for (const [start, end] of found.sort(([a], [b]) => a - b)) {
      if (start >= done) shown.push(bytes.subarray(done, start), MASK);
      done = Math.max(done, end);
    }
    [this.held, this.hidden] = [Buffer.from(bytes.subarray(until)), Math.max(0, done - until)];
    return Buffer.concat([...shown, bytes.subarray(done, until)]);
  }
}

/** Where `bytes` ends with the beginning of `secret`; else its length. */
function startOfCutOff(secret: Buffer, bytes: Buffer): number {
  const first = secret.subarray(0, 1);
  let at = bytes.indexOf(first, Math.max(0, bytes.length - secret.length + 1));
  while (at >= 0 && bytes.compare(secret, 0, bytes.length - at, at) !== 0) at = bytes.indexOf(first, at + 1);
  return at < 0 ? bytes.length : at;
}

// The process that was typed or scripted. A command reaches it only through this, and so can run in the agent too.
import { writeSync } from 'node:fs';
import { causeOf, errorCode, Exit, PwmError } from '../common/errors';
import { isTerminal } from './tty';

/** What only the caller can do, since it has the stdin, the working folder and the desktop. */
export type Errand =
  | { kind: 'read stdin'; what: string; limit: number }
  | { kind: 'read file'; path: string; what: string; limit: number }
  | { kind: 'write file'; path: string }
  | { kind: 'copy'; what: string; clearAfter: number };

export interface Streams {
  /** Which of stdin, stdout and stderr are terminals. */
  terminals: boolean[];
  isDumb: boolean;
  wantsColour: boolean;
}

export interface Caller {
  streams: Streams;
  write(descriptor: 1 | 2, bytes: Uint8Array): void;
  perform(errand: Errand, bytes?: Uint8Array): Promise<Buffer>;
}

/** Synchronous, so exiting never cuts a write short. */
function write(descriptor: 1 | 2, bytes: Uint8Array): void {
  // The Windows console needs Node's own conversion from UTF-8, and is synchronous.
  if (process.platform === 'win32' && isTerminal(descriptor)) {
    (descriptor === 1 ? process.stdout : process.stderr).write(bytes);
    return;
  }
  for (let written = 0; written < bytes.length;) {
    try {
      written += writeSync(descriptor, bytes, written);
    } catch (error) {
      if (errorCode(error) === 'EAGAIN') Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
      else if (descriptor === 2 || ['EPIPE', 'ECONNRESET', 'EOF'].includes(errorCode(error) ?? '')) return;
      else throw new PwmError(Exit.failure, `cannot write the output: ${causeOf(error)}`);
    }
  }
}

export function thisProcess(): Caller {
  return {
    streams: {
      terminals: [isTerminal(0), isTerminal(1), isTerminal(2)],
      isDumb: process.env.TERM === 'dumb',
      wantsColour: !process.env.NO_COLOR,
    },
    write,
    perform: async (errand, bytes) => (await import('./errands')).perform(errand, bytes),
  };
}

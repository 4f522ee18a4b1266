import { spawn } from '@lydell/node-pty';
import { stripVTControlCharacters } from 'node:util';
import { expect, onTestFinished } from 'vitest';

/** Runs a shell command on the machine in a real pseudo-terminal, with no passphrase in its environment. */
export function inTerminal(machine, command, variables = {}) {
  const env = Object.entries({
    ...machine.env,
    PWM_PASSPHRASE: undefined,
    TERM: 'xterm',
    ...variables,
  }).filter(([, value]) => value !== undefined);
  const pty = spawn('bash', ['-c', command], {
    cols: 200,
    rows: 50,
    cwd: machine.root,
    env: Object.fromEntries(env),
  });
  let [raw, seen, isRunning] = ['', 0, true];
  pty.onData((data) => (raw += data));
  const exited = new Promise((done) => pty.onExit(({ exitCode }) => ((isRunning = false), done(exitCode))));
  onTestFinished(() => void (isRunning && pty.kill('SIGKILL')));
  const terminal = {
    exited,
    raw: () => raw,
    text: () => stripVTControlCharacters(raw).replaceAll('\r', ''),
    type: (keys) => pty.write(keys),
    /** Waits for output that came after the last wait. */
    async waitFor(pattern) {
      await expect
        .poll(() => terminal.text().slice(seen), { timeout: 60_000, interval: 20 })
        .toMatch(pattern);
      const match = terminal.text().slice(seen).match(pattern);
      seen += match.index + match[0].length;
      return match;
    },
    async answer(pattern, text) {
      await terminal.waitFor(pattern);
      pty.write(`${text}\r`);
    },
  };
  return terminal;
}

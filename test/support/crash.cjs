// Preloaded into pwm. It kills the process at the CRASH_AT-th step that changes a disk or a remote, tearing that step.
const fs = require('node:fs');
const http = require('node:http');

let stepsLeft = Number(process.env.CRASH_AT);
function step(tear = () => {}) {
  if (--stepsLeft !== 0) return;
  tear();
  process.kill(process.pid, 'SIGKILL');
}

for (const name of ['writeFileSync', 'fsync', 'renameSync']) {
  const original = fs[name];
  fs[name] = (...args) => {
    step(() => name === 'writeFileSync' && original(args[0], args[1].slice(0, args[1].length / 2), args[2]));
    return original(...args);
  };
}

const { request } = http;
http.request = (...args) => {
  const outgoing = request(...args);
  if (outgoing.method !== 'PUT') return outgoing;
  step();
  return outgoing.prependOnceListener('response', () => step());
};

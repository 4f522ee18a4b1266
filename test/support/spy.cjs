// Preloaded into pwm and the processes it starts. Logs what reaches a file, and each child's arguments and environment.
const childProcess = require('node:child_process');
const fs = require('node:fs');

const descriptor = fs.openSync(process.env.SPY_LOG, 'a');
const { writeSync } = fs;
const log = (kind, data) =>
  writeSync(descriptor, `${JSON.stringify({ command: process.argv[2], kind, data })}\n`);

function watch(owner, name, kind, describe) {
  const original = owner[name];
  owner[name] = function (...args) {
    log(kind, describe(...args));
    return original.apply(this, args);
  };
}

const describeChild = (program, args, options) =>
  JSON.stringify([program, args, options?.env ?? process.env]);
for (const name of ['spawn', 'spawnSync']) watch(childProcess, name, 'child', describeChild);
watch(fs, 'writeFileSync', 'file', (target, data) => {
  const path = typeof target === 'number' ? fs.readlinkSync(`/proc/self/fd/${target}`) : target;
  return `${path} ${Buffer.from(data).toString('latin1')}`;
});

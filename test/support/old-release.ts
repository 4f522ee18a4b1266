// The real 0.1.0, built from this repository's history, for what must hold between releases.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { machine, PASSPHRASE, ROOT } from './machine';

const COMMIT = '179f877';
// Below node_modules, so that it finds today's packages.
const FOLDER = join(ROOT, 'node_modules/.cache/pwm-releases', COMMIT);

/** Beside its place, then renamed, since several test files may build it at once. */
function build() {
  mkdirSync(dirname(FOLDER), { recursive: true });
  const draft = mkdtempSync(`${FOLDER}-`);
  const run = (program, args, options) =>
    execFileSync(program, args, { cwd: draft, stdio: 'pipe', ...options });
  try {
    run('tar', ['-x'], { input: run('git', ['archive', COMMIT], { cwd: ROOT, maxBuffer: 2 ** 26 }) });
    run('ln', ['-s', '../../..', 'node_modules']);
    run(process.execPath, ['scripts/build.mjs']);
    renameSync(draft, FOLDER);
  } catch (error) {
    if (!existsSync(FOLDER))
      throw new Error(`cannot build 0.1.0, which needs commit ${COMMIT} and so a full clone`, {
        cause: error,
      });
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

/** A machine on which `pwm` is 0.1.0. With `{ PWM_HOME: other.home }` it works in another machine's home. */
export function oldMachine(passphrase = PASSPHRASE, variables = {}) {
  if (!existsSync(FOLDER)) build();
  return machine(passphrase, variables, join(FOLDER, 'bin/pwm.js'));
}

/** 0.1.0 with a vault on the given stores, which it creates or joins. */
export async function oldVault(...stores) {
  const old = oldMachine(PASSPHRASE, Object.assign({}, ...stores.map((store) => store.env)));
  await old.ok(['init', ...stores.flatMap((store) => store.flags)]);
  return old;
}

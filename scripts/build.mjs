// Installs and builds whatever is missing or out of date, so that every npm script works on a fresh clone.
import { execFileSync, execSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const BUILDER = 'node_modules/tsup/dist/cli-default.js';
const LAST_OUTPUT = 'dist/pwm.1';
// Stdout belongs to the command that runs next.
const toStderr = { stdio: ['ignore', 2, 2] };

function isBuilt() {
  if (!existsSync(LAST_OUTPUT)) return false;
  const sources = readdirSync('src', { recursive: true }).map((path) => `src/${path}`);
  const builtAt = statSync(LAST_OUTPUT).mtimeMs;
  return [...sources, 'package.json', 'tsup.config.ts'].every((path) => statSync(path).mtimeMs <= builtAt);
}

if (!existsSync(BUILDER)) {
  // A global install from git runs `prepare` without dev dependencies, and hands its own flags down.
  execSync(
    'npm install --global=false --dry-run=false --prefix . --include=dev --ignore-scripts --no-save',
    toStderr,
  );
}

if (process.argv.includes('--force') || !isBuilt()) {
  rmSync('dist', { recursive: true, force: true });
  execFileSync(process.execPath, [BUILDER], toStderr);
  writeFileSync(LAST_OUTPUT, execFileSync(process.execPath, ['bin/pwm.js', 'man']));
}

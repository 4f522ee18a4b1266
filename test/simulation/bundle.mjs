// Bundles the simulation with the vault's sources, so that faults and shortcuts need no switch in the product.
import { execFileSync } from 'node:child_process';
import { posix } from 'node:path';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { compileFunction } from 'node:vm';
import { build } from 'esbuild';

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const inSrc = (relative) => pathOf(`../../src/${relative}`);

/** Pure functions of one argument, which a schedule calls with the same one over and over. */
const REMEMBERED = new Map([
  [inSrc('common/json.ts'), 'parseObject'],
  [inSrc('common/hash.ts'), 'sha256Hex'],
  [inSrc('vault/merge/entry-document.ts'), 'decodeEntry'],
  [inSrc('vault/merge/view.ts'), 'viewOf'],
  [pathOf('files.ts'), 'peek'],
]);

function remembering(compute) {
  let known = new Map();
  return (argument) => {
    let result = known.get(argument);
    if (result !== undefined) return result;
    if (known.size > 100) known = new Map();
    known.set(argument, (result = compute(argument)));
    return result;
  };
}

function withShortcuts(path, source) {
  if (path === inSrc('vault/crypto/envelope.ts')) return readFileSync(pathOf('cheap-envelope.ts'), 'utf8');
  const name = REMEMBERED.get(path);
  return name ? `${source}\n${name} = (${remembering})(${name});` : source;
}

const TODAYS_KEYS = ['common/hash.ts', 'vault/crypto/keys.ts']
  .map((file) => `export * from ${JSON.stringify(inSrc(file))};`)
  .join('');
const releasedSources = new Map();

function releasedSource(path) {
  const read = () =>
    execFileSync('git', ['show', `179f877:src/${path}.ts`], { cwd: pathOf('.'), encoding: 'utf8' });
  if (!releasedSources.has(path)) releasedSources.set(path, read());
  return releasedSources.get(path);
}

/** Resolves `released:` to the sources of 0.1.0. Its cipher and hash are today's, so that the shortcuts cover them. */
function released(bundler) {
  const resolve = (path) =>
    path === 'vault/envelope' ? { path: inSrc('vault/crypto/envelope.ts') } : { path, namespace: 'released' };
  bundler.onResolve({ filter: /^released:/ }, ({ path }) => resolve(path.slice('released:'.length)));
  bundler.onResolve({ filter: /^\./, namespace: 'released' }, ({ path, importer }) =>
    resolve(posix.join(importer, '..', path)),
  );
  bundler.onLoad({ filter: /./, namespace: 'released' }, ({ path }) => ({
    contents: path === 'vault/keys' ? TODAYS_KEYS : releasedSource(path),
    loader: 'ts',
    resolveDir: pathOf('.'),
  }));
}

/** Returns the `simulate` of simulate.ts. `exact` takes no shortcuts, and `fault` is one of faults.mjs. */
export async function loadSimulation({ exact = false, fault } = {}) {
  let planted = 0;
  const load = ({ path }) => {
    const source = readFileSync(path, 'utf8');
    const parts = fault && path.startsWith(inSrc(`vault/${fault.in}`)) ? source.split(fault.find) : [source];
    planted += parts.length - 1;
    const contents = parts.join(fault?.put);
    return { contents: exact ? contents : withShortcuts(path, contents), loader: 'ts' };
  };
  const { outputFiles } = await build({
    entryPoints: [pathOf('simulate.ts')],
    bundle: true,
    platform: 'node',
    external: ['fast-check'],
    write: false,
    // Work yields to other callers by the real clock, which would make a seed's order of events vary. Number() is 0.
    define: { 'performance.now': 'Number' },
    supported: { 'object-rest-spread': exact },
    plugins: [
      { name: 'released', setup: released },
      { name: 'replace', setup: (bundler) => bundler.onLoad({ filter: /\.ts$/ }, load) },
    ],
  });
  if (fault && planted !== 1) {
    throw new Error(
      `cannot plant "${fault.name}": src/vault/${fault.in} has \`${fault.find}\` ${planted} times, not once. Update faults.mjs.`,
    );
  }
  // In Node 20, object spread makes the whole run a third slower than Object.assign does.
  const code = outputFiles[0].text.replace(/__spread(Values|Props)\(/g, 'Object.assign(');
  const module = { exports: {} };
  const run = compileFunction(code, ['module', 'require'], { filename: 'simulation.cjs' });
  run(module, createRequire(import.meta.url));
  return module.exports.simulate;
}

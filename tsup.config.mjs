import { defineConfig } from 'tsup';

const shared = {
  // CommonJS, because starting Node's ES module loader costs more than an unlocked `get` does.
  format: 'cjs',
  target: 'node20',
  silent: true,
  removeNodeProtocol: false,
  // What every read needs is bundled, which spares a search of node_modules at each start.
  noExternal: [/^@noble\//, 'node-diff3', 'env-paths'],
};

const keepFullBundleApart = {
  name: 'keep the full bundle apart',
  // The path is as seen from bin/, whose `require` the small bundle is given.
  setup: (build) =>
    build.onResolve({ filter: /cli-full/ }, () => ({ path: '../dist/cli-full.js', external: true })),
};

export default defineConfig([
  {
    ...shared,
    entry: ['src/cli.ts'],
    esbuildPlugins: [keepFullBundleApart],
    minify: true,
    esbuildOptions: (options) => void (options.supported = { 'dynamic-import': false }),
  },
  { ...shared, entry: ['src/cli-full.ts'], splitting: true },
]);

import { defineConfig } from 'tsup';

export default defineConfig({
  entry: ['src/cli.ts'],
  // CommonJS, because starting Node's ES module loader costs more than an unlocked `get` does.
  format: 'cjs',
  target: 'node20',
  splitting: true,
  clean: true,
  silent: true,
  removeNodeProtocol: false,
  // What every read needs is bundled, which spares a search of node_modules at each start.
  noExternal: [/^@noble\//, 'node-diff3', 'env-paths'],
});

// Loads the small bundle from V8's own compiled form of it, which saves about a quarter of an unlocked `get`.
// Under another release of Node there is no such file, and the bundle is compiled as usual.
const { existsSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { Script } = require('node:vm');

const bundle = join(__dirname, '../dist/cli.js');
const cache = `${bundle}.${process.version}-${process.platform}-${process.arch}.cache`;

function compile(cachedData) {
  return new Script(`(function (require) {${readFileSync(bundle, 'utf8')}\n})`, {
    filename: bundle,
    cachedData,
  });
}

function start() {
  compile(existsSync(cache) ? readFileSync(cache) : undefined).runInThisContext()(require);
}

module.exports = { cache, compile, start };

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/machine';

test("what users install has no XML parser with GHSA-wh4c-j3r5-mjhp, as kdbxweb's own has", () => {
  const { packages } = JSON.parse(readFileSync(join(ROOT, 'package-lock.json'), 'utf8'));
  const parsers = Object.entries(packages).filter(([path]) => path.endsWith('/xmldom'));
  expect(parsers.map(([, { dev }]) => dev)).toEqual([true]);
  // The advisory's fix, in the copy that is bundled.
  expect(readFileSync(join(ROOT, 'dist/kdbxweb.js'), 'utf8')).toContain(']]]]><![CDATA[>');
});

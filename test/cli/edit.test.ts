import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, finished, scratchFile, snapshot, vault } from '../support/machine';

const editor = (script) => ({
  env: { VISUAL: `sh ${scratchFile(`echo "$1" >path; ${script}`)}`, EDITOR: 'false' },
});
const editedPath = (pwm) => readFileSync(join(pwm.root, 'path'), 'utf8').trim();

test('edits in a private file in memory, which is then removed', async () => {
  const pwm = await vault();
  await pwm.set('a', 'one\n');
  await pwm.ok(
    ['edit', 'a'],
    editor('echo two >>"$1"; touch "$1~"; (stat -c %a "$1" "${1%/*}"; stat -fc %T "$1") >modes'),
  );
  expect(await pwm.get('a')).toBe('one\ntwo\n');
  expect(readFileSync(join(pwm.root, 'modes'), 'utf8')).toBe('600\n700\ntmpfs\n');
  expect(existsSync(dirname(editedPath(pwm)))).toBe(false);
});

test('no change, or a failed editor, means no write', async () => {
  const pwm = await vault();
  await pwm.set('a', 'one');
  const before = snapshot(pwm.data);
  for (const name of ['a', 'new']) await pwm.ok(['edit', name], editor('true'));
  await pwm.ok(['edit', 'a'], editor('echo >>"$1"'));
  await pwm.fails(1, ['edit', 'a'], editor('echo two >"$1"; exit 1'));
  expect(snapshot(pwm.data)).toEqual(before);
});

test('a change made elsewhere meanwhile is merged, or kept as a conflict', async () => {
  const pwm = await vault();
  await pwm.set('a', 'old\nuser: ada\n');
  await pwm.ok(['edit', 'a'], editor('echo grace | pwm set a --field user; sed -i s/old/new/ "$1"'));
  expect(await pwm.get('a')).toBe('new\nuser: grace\n');
  await pwm.ok(['edit', 'a'], editor('echo theirs | pwm set a --field password; sed -i s/new/ours/ "$1"'));
  expect(await pwm.get('a')).toBe('ours\nuser: grace\n');
  expect(await pwm.json(['conflicts'])).toHaveLength(1);
});

test.each(['SIGINT', 'SIGTERM', 'SIGHUP'])('the file is removed on %s', async (signal) => {
  const pwm = await vault();
  const child = pwm.start(['edit', 'a'], editor('touch ready; exec sleep 20  >/dev/null 2>&1'));
  const ended = finished(child);
  await eventually(() => existsSync(join(pwm.root, 'ready')));
  child.kill(signal);
  expect((await ended).code).toBeGreaterThan(128);
  expect(existsSync(dirname(editedPath(pwm)))).toBe(false);
});

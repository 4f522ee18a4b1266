import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { agentVault, isMissing, ROOT } from '../support/machine';
import { startMock } from '../support/servers';

async function withHelper() {
  const pwm = await agentVault();
  symlinkSync(join(ROOT, 'bin/docker-credential-pwm.js'), join(pwm.root, 'bin/docker-credential-pwm'));
  return pwm;
}

test.skipIf(isMissing('skopeo'))(
  'skopeo logs in, reads and logs out, with no password in its file',
  async () => {
    const pwm = await withHelper();
    const { url } = await startMock(({ headers, url: path }, response) => {
      if (path.includes('/public/') || headers.authorization === `Basic ${btoa('ada:s3cret')}`)
        response.end('{"tags": ["v1"]}');
      else response.writeHead(401, { 'www-authenticate': 'Basic realm="r"' }).end();
    });
    const registry = url.slice('http://'.length);
    writeFileSync(join(pwm.root, 'auth.json'), JSON.stringify({ credHelpers: { [registry]: 'pwm' } }));
    const skopeo = (words, input) => pwm.shell(`skopeo ${words} --authfile auth.json`, { input });
    const tags = (repository) => skopeo(`list-tags --tls-verify=false docker://${registry}/${repository}`);
    expect(await tags('public')).toMatchObject({ code: 0, stderr: '' });
    expect((await tags('private')).code).not.toBe(0);
    expect(
      (await skopeo(`login --tls-verify=false -u ada --password-stdin ${registry}`, 's3cret')).code,
    ).toBe(0);
    expect((await tags('private')).stdout).toContain('v1');
    expect(await pwm.get(`docker/${registry}`, '--field', 'password')).toBe('s3cret\n');
    expect((await pwm.shell('grep -c \'"auth"\' auth.json')).stdout).toBe('0\n');
    expect((await skopeo(`logout ${registry}`)).code).toBe(0);
    expect((await tags('private')).code).not.toBe(0);
  },
);

test('every failure is on stdout with exit 1, and a locked vault does not pass for an empty one', async () => {
  const pwm = await withHelper();
  const failure = async (action, input) => {
    const { code, stdout, stderr } = await pwm.shell(`docker-credential-pwm ${action}`, { input });
    expect({ code, stderr }).toEqual({ code: 1, stderr: '' });
    return stdout;
  };
  expect(await failure('get', 'a.test')).toBe('credentials not found in native keychain\n');
  expect(await failure('store', Buffer.alloc(2 ** 21))).toContain('larger than the limit');
  expect(await failure('fetch')).toContain('the action must be');
  await pwm.ok(['lock']);
  expect(await failure('get', 'a.test')).toContain('pwm unlock');
});

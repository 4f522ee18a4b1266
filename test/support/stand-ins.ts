// Stand-ins for PrivateBin and Nextcloud Passman, written from their documented behaviour.
import { randomBytes } from 'node:crypto';
import { startMock } from './servers';
import { sjcl } from './web-format';

export async function startPrivateBin() {
  const pastes = new Map();
  const mock = await startMock(({ method, url, headers, body }, response) => {
    if (headers['x-requested-with'] !== 'JSONHttpRequest') return response.end('<html>');
    const reply = (json) => response.end(JSON.stringify(json).replaceAll('/', '\\/'));
    const sent =
      method === 'POST' ? JSON.parse(body) : Object.fromEntries(new URL(url, mock.url).searchParams);
    if (sent.ct) {
      if (bin.refusal) return reply({ status: 1, message: bin.refusal });
      const [id, deletetoken] = [8, 32].map((bytes) => randomBytes(bytes).toString('hex'));
      pastes.set(id, { ...sent, deletetoken });
      return reply({ status: 0, id, deletetoken });
    }
    const { deletetoken, ...paste } = pastes.get(sent.pasteid) ?? {};
    if (!pastes.has(sent.pasteid))
      return reply({ status: 1, message: 'Document does not exist, has expired or has been deleted.' });
    if (sent.deletetoken && sent.deletetoken !== deletetoken)
      return reply({ status: 1, message: 'Wrong deletion token.' });
    if (sent.deletetoken || paste.adata?.[3]) pastes.delete(sent.pasteid);
    reply({ status: 0, ...paste });
  });
  const bin = { ...mock, pastes, refusal: undefined };
  return bin;
}

export async function startPassman({ login, vaultPassword, secret }) {
  const lock = (text, key = vaultPassword) => btoa(sjcl.encrypt(key, text, { iter: 1000, ks: 256 }));
  const credential = (label, members, key, clear = {}) => ({
    label,
    delete_time: 0,
    hidden: 0,
    email: 'null',
    url: null,
    ...clear,
    ...Object.fromEntries(
      Object.entries(members).map(([field, value]) => [field, lock(JSON.stringify(value), key)]),
    ),
  });
  const file = (file_id) => ({ file_id, guid: `F${file_id}`, filename: `file${file_id}.txt` });
  const custom_fields = [
    { label: 'pin', value: '0042', field_type: 'password' },
    { label: 'scan', value: file(2), field_type: 'file' },
  ];
  const routes = {
    vaults: [
      { guid: 'G', name: 'Home', challenge_password: lock('"x"') },
      { guid: 'H', name: 'Work' },
    ],
    'vaults/G': {
      credentials: [
        credential('Mail', {
          username: 'ada',
          password: secret,
          otp: { secret: 'JBSWY3DPEHPK3PXP' },
          custom_fields,
        }),
        credential('Shared out', { password: 'out', files: [file(1), file(404)] }, 'key 1', {
          shared_key: lock('key 1'),
        }),
        credential('Test key', { password: 'x' }, undefined, { hidden: 1 }),
        credential('Gone', { password: 'x' }, undefined, { delete_time: 17 }),
        credential('Broken', { password: 'x' }, 'another key'),
      ],
    },
    'sharing/vault/G/get': [
      {
        shared_key: lock('key 2'),
        credential_data: credential('Shared in', { password: 'in', files: [file(3), file(4)] }, 'key 2', {
          guid: 'C',
        }),
      },
    ],
    'sharing/credential/C/file/F3': { file_data: lock('data:text/plain;base64,dGhyZWU=', 'key 2') },
    'file/1': { file_data: lock('data:text/plain;base64,b25l', 'key 1') },
    'file/2': { file_data: lock('data:text/plain;base64,dHdv') },
  };
  return startMock(({ url, headers }, response) => {
    const answer = routes[url.replace('/apps/passman/api/v2/', '')];
    if (headers.authorization !== `Basic ${btoa(login)}`) response.writeHead(401).end();
    // The file controller does not catch its mapper's exception for a file that is not the user's own.
    else if (!answer && url.includes('/v2/file/')) response.writeHead(500).end('<html>');
    else response.writeHead(answer ? 200 : 404).end(JSON.stringify(answer));
  });
}

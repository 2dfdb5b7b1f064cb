import { join } from 'node:path';
import { expect, it } from 'vitest';
import { gatherKeys } from '../../src/cli/settings/keys.ts';
import { resolveSettings } from '../../src/cli/settings/load.ts';
import { apiKey } from '../../src/cli/settings/values.ts';
import { ADMIN_KEY, adminClient, VIEWER_KEY } from '../support/admin.ts';
import { startBackend } from '../support/backend.ts';
import { scratchFolder, startPortico } from '../support/portico.ts';

it('takes keys whole, and refuses a file that holds none', async () => {
  const { admin } = await resolveSettings(new Map([['admin-key', ['a,b', 'c']]]), { PORTICO_ADMIN_VIEWER_KEY: 'd,e' });
  expect(admin).toMatchObject({ keys: ['a,b', 'c'], viewerKeys: ['d,e'] });
  const folder = scratchFolder({ keys: 'one\r\n\ntwo\n', empty: '\n', spaced: 'hush hush' });
  const read = (name) => gatherKeys(['given'], [join(folder, name)], 'admin-key-file', apiKey);
  expect(read('keys')).toEqual(['given', 'one', 'two']);
  expect(() => read('empty')).toThrow(/--admin-key-file: .*empty: holds no key/);
  expect(() => read('spaced')).toThrow(/spaced: must be [^h]*characters, with no space$/);
});

it('serves what was written, also after kill -9 and with the Admin API off', async () => {
  const { upstream } = await startBackend();
  const folder = scratchFolder({ keys: `${ADMIN_KEY}\n` });
  const args = ['--admin', '127.0.0.1:0', '--state-dir', join(folder, 'state')];
  const env = { PORTICO_ADMIN_KEYRING: 'a-key-for-the-keyring' };
  const first = await startPortico({
    documents: [],
    args: [...args, '--workers', '2', '--admin-key-file', join(folder, 'keys')],
    env: { ...env, PORTICO_ADMIN_VIEWER_KEY: VIEWER_KEY },
  });
  const call = adminClient(first.ports.admin);
  const route = { uri: '/', upstream, plugins: { csrf: { key: 'hush' } } };
  expect((await call('PUT', '/routes/r', route)).status).toBe(201);
  const replies = await Promise.all(Array.from({ length: 8 }, () => first.send('/')));
  expect(replies.map(({ status }) => status)).toEqual(Array(8).fill(200));
  expect((await call('GET', '/routes', undefined, { key: VIEWER_KEY })).json.total).toBe(1);
  await first.stop('SIGKILL');
  expect(JSON.stringify(first.logs)).not.toMatch(/hush|key-for/);

  const second = await startPortico({ documents: [], args, env });
  expect([(await second.send('/')).status, second.ports.admin]).toEqual([200, undefined]);
});

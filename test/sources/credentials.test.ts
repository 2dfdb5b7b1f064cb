import { delimiter } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { findCredentials, serviceAccountCredentials } from '../../src/kube/credentials.ts';
import { scratchFolder } from './support.ts';

afterEach(() => vi.unstubAllEnvs());

test("a service account's token is read again for each request", async () => {
  const { root, write } = scratchFolder();
  for (const name of ['token', 'ca.crt', 'namespace']) write(name, `${name}\n`);
  const credentials = await serviceAccountCredentials('::1', '443', root);
  expect(credentials).toMatchObject({ server: 'https://[::1]:443', namespace: 'namespace' });
  expect((await credentials.authorize()).headers).toEqual({ authorization: 'Bearer token' });
  write('token', 'rotated');
  expect((await credentials.authorize()).headers).toEqual({ authorization: 'Bearer rotated' });
});

test('KUBECONFIG merges files: the first name wins, and paths start at its own file', async () => {
  const { path, write } = scratchFolder();
  write(
    'one',
    'current-context: c\nclusters: [{name: k, cluster: {server: "https://127.0.0.1:1", tls-server-name: api}}]',
  );
  write(
    'sub/two',
    `current-context: other
contexts: [{name: c, context: {cluster: k, user: u, namespace: shop}}]
clusters: [{name: k, cluster: {server: "https://127.0.0.1:2"}}]
users: [{name: u, user: {tokenFile: token, client-key: key, client-certificate-data: Y2VydA==, as: ann, as-groups: [a, b]}}]`,
  );
  write('sub/token', 't\n');
  write('sub/key', 'key');
  vi.stubEnv('KUBECONFIG', ['one', 'absent', 'sub/two'].map(path).join(delimiter));
  const credentials = await findCredentials(undefined);
  expect(credentials).toMatchObject({ server: 'https://127.0.0.1:1', namespace: 'shop' });
  expect(await credentials.authorize()).toEqual({
    cert: Buffer.from('cert'),
    key: Buffer.from('key'),
    servername: 'api',
    rejectUnauthorized: true,
    headers: { authorization: 'Bearer t', 'impersonate-user': 'ann', 'impersonate-group': ['a', 'b'] },
  });
});

test.each([
  [undefined, 'there is no kubeconfig at'],
  ['kind: Config', 'no context is chosen'],
  ['current-context: c', 'there is no context named "c"'],
  ['token: "hunter2', 'not valid YAML'],
])('the kubeconfig %j is refused with a cause', async (text, cause) => {
  const { path, write } = scratchFolder();
  if (text) write('config', text);
  await expect(findCredentials(path('config'))).rejects.toThrow(cause);
});

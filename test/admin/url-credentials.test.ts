import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { startAdmin, VIEWER_KEY } from '../support/admin.ts';
import { startBackend } from '../support/backend.ts';
import { startControl } from '../support/control.ts';
import { ingress, ingressRule, service } from '../support/objects.ts';

const signedIn = (url: string, password = 'hush') => url.replace('//', `//ann:${password}@`);

it("hides a URL's credentials from viewers and on disk, and keeps them through an edit", async () => {
  const [auth, backend] = [await startBackend(), await startBackend()];
  const { call, status, folder } = await startAdmin({ keyring: ['0123456789abcdef0123456789abcdef'] });
  const route = (uri) => ({ uri: '/*', upstream: backend.upstream, plugins: { 'forward-auth': { uri } } });
  const hidden = auth.url.replace('//', '//[redacted]@');
  const uriIn = ({ json }) => json.value.plugins['forward-auth'].uri;

  expect(uriIn(await call('PUT', '/routes/r', route(signedIn(auth.url))))).toBe(hidden);
  expect(uriIn(await call('GET', '/routes/r', undefined, { key: VIEWER_KEY }))).toBe(hidden);
  expect((await call('GET', '/routes', undefined, { key: VIEWER_KEY })).body).not.toContain('hush');
  expect(uriIn(await call('GET', '/routes/r?redact=true'))).toBe(hidden);
  expect(uriIn(await call('GET', '/routes/r'))).toBe(signedIn(auth.url));
  const [record] = readdirSync(folder).filter((name) => name.endsWith('.record'));
  expect(readFileSync(join(folder, record), 'utf8')).not.toContain('hush');

  expect((await call('PUT', '/routes/r', route(hidden))).status).toBe(200);
  expect((await call('PATCH', '/routes/r', route(`${hidden}/v2`))).status).toBe(200);
  expect(await status('/')).toBe(200);
  expect(auth.last()).toMatchObject({ url: '/v2', headers: { authorization: `Basic ${btoa('ann:hush')}` } });

  for (const [path, uri] of [
    ['/routes/r', 'http://[redacted]@other.test'],
    ['/routes/copy', hidden],
  ]) {
    const { status, json } = await call('PUT', path, route(uri));
    expect([status, json.error_msg]).toEqual([400, expect.stringContaining('plugins.forward-auth.uri')]);
  }
});

it('keeps credentials with their hosts when a list is reordered', async () => {
  const { call } = await startAdmin();
  const rule = (...endpoint_addrs) => ({ plugins: { 'loki-logger': { endpoint_addrs } } });
  const [a, b] = [signedIn('http://a.test', 'one'), signedIn('http://b.test', 'two')];
  await call('PUT', '/global_rules/g', rule(a, b));
  await call('PUT', '/global_rules/g', rule('http://[redacted]@b.test', 'http://[redacted]@a.test'));
  expect((await call('GET', '/global_rules/g')).json.value).toMatchObject(rule(b, a));
});

it('shows none on the control port or in a problem', async () => {
  const uri = signedIn('http://auth.test/', 'hu/sh#hush');
  const annotated = (name, annotations) =>
    ingress(`shop/${name}`, { ingressClassName: 'nginx', rules: [ingressRule(`${name}.test`)] }, { annotations });
  const { control, explain, problems, reconciler } = await startControl(
    [
      service('shop/web'),
      annotated('good', { 'nginx.ingress.kubernetes.io/auth-url': signedIn('http://auth.test/') }),
      annotated('bad', { 'nginx.ingress.kubernetes.io/auth-url': signedIn('ftp://auth.test/$nothing') }),
      {
        routes: [
          { id: 'r', name: uri, uri: '/r', vars: [['arg_to', '==', uri]], plugins: { 'forward-auth': { uri } } },
          { id: 'node', uri: '/node', upstream: { nodes: { [signedIn('http://api.test:80')]: 1 } } },
          { id: 'bare', uri: '/bare', upstream: { nodes: { 'ann:hush@api.test:80': 1 } } },
          { id: 'host', uri: '/host', upstream: { nodes: [{ host: 'ann:hush@api.test', port: 80, weight: 1 }] } },
          { id: 'field', uri: '/field', plugins: { 'key-auth': { [uri]: 1 }, [uri]: {} } },
        ],
        plugin_metadata: [{ id: 'error-log-logger', skywalking: { endpoint_addr: signedIn('http://sky.test/') } }],
      },
    ],
    { controller: { nginxClasses: ['nginx'] } },
  );
  const details = reconciler.entities().map(({ kind, id }) => `/portico/detail?${new URLSearchParams({ kind, id })}`);
  const paths = ['/v1/routes', '/v1/upstreams', '/v1/plugin_metadatas', '/portico/overview', ...details];
  const replies = await Promise.all(paths.map(control));
  expect(replies.filter(({ status }) => status !== 200)).toEqual([]);
  const urls = ['good.test/', 'bad.test/', 'x/r', 'x/node', 'x/bare', 'x/field'].map((url) => `http://${url}`);
  const shown = JSON.stringify([
    replies.map(({ json }) => json),
    await Promise.all(urls.map((url) => explain(url))),
    problems(),
  ]);
  expect(shown).toContain('"url":"http://[redacted]@auth.test/"');
  expect(shown.match(/.{0,80}hush.{0,40}/g)).toBeNull();
});

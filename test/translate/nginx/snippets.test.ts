// What the comparison with nginx, in test/services, does not reach.
import { expect, it } from 'vitest';
import { configMap, path, site, startSites } from './support.ts';

const snippet = (id, text, more = {}, spec = {}) => site(id, { 'configuration-snippet': text, ...more }, spec);
const under = (prefix, to, more = {}) => ({ host: 'h.test', paths: [path('Prefix', prefix, to)], ...more });
const withConfigMap = { nginxConfigMap: { namespace: 'default', name: 'nginx' } };

it('serves snippets of the kinds that Nextcloud, Keycloak, MinIO and Linkerd document', async () => {
  const files = `
    server_tokens off;
    proxy_hide_header X-Powered-By;
    rewrite ^/.well-known/host-meta /public.php?service=host-meta last;
    location = /.well-known/caldav { return 301 $scheme://$host/remote.php/dav; }
    location = /robots.txt { allow all; log_not_found off; access_log off; }
    location ~ ^/(?:config|data)/ { deny all; }`;
  const { get, who, whoAll, said, a, answers } = await startSites([
    site('files', { 'server-snippet': files }),
    site('login', { 'server-snippet': 'location ~* /realms/[^/]+/metrics { return 403; }' }),
    snippet('store', 'chunked_transfer_encoding off;', { 'server-snippet': 'client_max_body_size 0;' }),
    snippet('mesh', 'proxy_set_header l5d-dst-override $service_name.$namespace:$service_port; grpc_set_header x y;'),
  ]);
  answers.a = () => ({ headers: { 'x-powered-by': 'PHP' } });
  expect(said()).toEqual([expect.stringMatching(/^warning .*no effect here \(chunked_transfer_encoding\)/)]);
  expect((await get('files.test/.well-known/host-meta?x=1')).headers['x-powered-by']).toBeUndefined();
  expect(a.last().url).toBe('/public.php?service=host-meta&x=1');
  expect((await get('files.test/.well-known/caldav')).headers.location).toBe('http://files.test/remote.php/dav');
  expect(await whoAll('files.test/x/../%64ata//f', 'login.test/realms/r/Metrics', 'login.test')).toEqual([
    403,
    403,
    'a',
  ]);
  expect(await who('store.test', { method: 'PUT', body: Buffer.alloc(2 ** 21) })).toBe('a');
  await get('mesh.test');
  expect(a.last().headers['l5d-dst-override']).toMatch(/^a\.default:\w+$/);
  expect(a.last().headers.x).toBeUndefined();
});

it('shapes the call to the auth service, and hands its answer to the backend', async () => {
  const { get, a, c, answers, said } = await startSites(({ c }) => [
    snippet('h', 'auth_request_set $user $upstream_http_x_user; proxy_set_header X-Who $user;', {
      'auth-url': `http://127.0.0.1:${c.port}/`,
      'auth-snippet':
        'proxy_set_header X-Forwarded-Method $request_method; proxy_set_header X-Forwarded-Host $http_host;',
    }),
  ]);
  expect(said()).toEqual([]);
  answers.c = () => ({ headers: { 'x-user': 'ann' } });
  await get('h.test', { method: 'DELETE', headers: { 'x-forwarded-method': 'GET' } });
  expect(c.last().headers).toMatchObject({ 'x-forwarded-method': 'DELETE', 'x-forwarded-host': 'h.test' });
  expect(a.last().headers['x-who']).toBe('ann');
  answers.c = () => ({});
  await get('h.test', { headers: { 'x-who': 'root', x_who: 'root' } });
  expect(Object.keys(a.last().headers).filter((name) => /who/.test(name))).toEqual([]);
});

it('makes a rewritten request meet the guards of its new path, with its body', async () => {
  const text = 'rewrite ^/to/(.*) /$1 last; rewrite ^/up(.*) /public/$1 break; rewrite ^/loop /loop last;';
  const { who, whoAll, answers, b } = await startSites(({ c }) => [
    snippet('h', text),
    site('admin', { 'auth-url': `http://127.0.0.1:${c.port}/` }, under('/admin', 'b')),
    snippet('shut', 'js_content x;', {}, under('/shut', 'b')),
  ]);
  answers.c = ({ headers }) => ({ status: headers.authorization ? 200 : 401 });
  expect(await whoAll('h.test/to/admin', 'h.test/to/shut', 'h.test/up../admin', 'h.test/loop')).toEqual([
    401, 503, 400, 500,
  ]);
  expect(await who('h.test/to/admin', { method: 'POST', body: 'sent', headers: { authorization: 'x' } })).toBe('b');
  expect(b.last()).toMatchObject({ url: '/admin', body: 'sent' });
});

it('applies the oldest server-snippet to its whole host, and to no other', async () => {
  const { whoAll, said } = await startSites([
    site('old', { 'server-snippet': 'location ~ /secret { deny all; } rewrite ^/$ /b;' }, under('/a', 'a')),
    site('new', { 'server-snippet': 'return 410;' }, under('/b', 'b', { year: 2021 })),
    site('other'),
    site('fallback', {}, { rules: [], defaultBackend: path('Prefix', '/', 'c').backend }),
  ]);
  const urls = ['h.test/b/secret', 'h.test/secret', 'h.test/', 'h.test/none', 'other.test/secret', 'any.test/secret'];
  expect(await whoAll(...urls)).toEqual([403, 403, 'b', 'c', 'a', 'c']);
  expect(said()).toEqual([expect.stringMatching(/^warning server-snippet: has no effect on h.test/)]);
});

it("keeps the guards of a refused server-snippet on the host's other Ingresses", async () => {
  const text = 'location /b/secret { deny all; } location /b/files { try_files $uri =404; }';
  const { whoAll } = await startSites([site('h', { 'server-snippet': text }), site('next', {}, under('/b', 'b'))]);
  expect(await whoAll('h.test', 'h.test/b/secret', 'h.test/b/files')).toEqual([503, 403, 'b']);
});

it("keeps a tenant's snippet from another namespace's host and routes", async () => {
  const inOther = (ingress) => ({ ...ingress, metadata: { ...ingress.metadata, namespace: 'other' } });
  const { whoAll, a } = await startSites(
    [
      site('h'),
      inOther(site('thief', { 'server-snippet': 'return 410;' }, under('/x', 'a', { year: 2021 }))),
      inOther(snippet('own', 'rewrite ^ /elsewhere last;', {}, { paths: [path('Prefix', '/in')] })),
      { routes: [{ id: 'operator', uri: '/elsewhere', upstream: { nodes: { '127.0.0.1:1': 1 } } }] },
    ],
    { tenancy: 'strict' },
  );
  expect(await whoAll('h.test/x', 'own.test/in')).toEqual(['a', 404]);
  expect(a.seen).toHaveLength(1);
});

it.each([
  ['\nadd_header A b;\nproxy_pass http://x;', 'line 3: proxy_pass is not supported'],
  ['add_header A $hostname;', 'line 1: add_header reads $hostname'],
  ['return 200 $consumer_name;', 'reads $consumer_name'],
  ['set $remote_addr 10.0.0.1;', 'cannot change $remote_addr'],
  ['if ($uri) {\n deny all; }', 'line 2: deny is not supported in this place'],
  ['if (-f $uri) { return 403; }', 'tests for a file'],
  ['rewrite ^( /;', 'bad regex'],
  ['more_set_headers "Content-Length: 1";', 'frames the body'],
  ['deny all; } location /x {', 'closes no block'],
  ['constructor;', 'constructor is not supported'],
])('closes only the Ingress that has %j', async (text, cause) => {
  const { whoAll, said } = await startSites([snippet('h', text), site('next', {}, under('/b', 'b'))]);
  expect(await whoAll('h.test', 'h.test/b')).toEqual([503, 'b']);
  expect(said()).toEqual([expect.stringContaining(cause)]);
});

it.each([
  ['configuration-snippet', [403, 403, 403]],
  ['configuration-snippet:charset', [403, 403, 503]],
  ['default/two:configuration-snippet', [503, 403, 503]],
  ['default/one:configuration-snippet:charset', [403, 503, 503]],
  ['other/one:configuration-snippet', [503, 503, 503]],
  ['configuration-snippet:deny', [503, 503, 503]],
])('the waiver %s drops no deny', async (waiver, expected) => {
  const text = 'charset utf-8; deny all;';
  const sites = [snippet('one', text), snippet('two', text), snippet('three', `${text} js_content x;`)];
  const { whoAll } = await startSites(sites, { nginxWaivers: [waiver] });
  expect(await whoAll('one.test', 'two.test', 'three.test')).toEqual(expected);
});

it("applies the ConfigMap's snippets to every Ingress, and closes them over one that is not understood", async () => {
  const keys = {
    'main-snippet': 'worker_rlimit_core 1m;',
    'http-snippet': 'map $http_user_agent $bot { ~*crawler 1; }',
    'server-snippet': 'if ($bot) { return 403; }',
    'location-snippet': 'add_header X-Ingress $ingress_name;',
  };
  const { get, who, apply, said } = await startSites([site('h'), configMap('nginx', keys)], withConfigMap);
  expect((await get('h.test')).headers['x-ingress']).toBe('h');
  expect(await who('h.test', { headers: { 'user-agent': 'A Crawler' } })).toBe(403);
  apply([site('h'), configMap('nginx', { 'http-snippet': 'server { listen 81; }' })]);
  expect(await who('h.test')).toBe(503);
  expect(said()).toContainEqual(
    expect.stringMatching(/^error data.http-snippet: .*line 1: server .*http-snippet:server$/),
  );
});

it('works beside the annotations that touch the same things', async () => {
  const text = `
    proxy_set_header Host inner.test; proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
    proxy_hide_header Access-Control-Allow-Origin; client_max_body_size 4; proxy_cookie_path / "/; Secure";
    rewrite ^/app/stop /stopped break; rewrite ^/app/old /app/new;`;
  const more = { 'enable-cors': 'true', 'rewrite-target': '/v2/$1' };
  const { get, who, a, answers, said } = await startSites([
    snippet('h', text, more, { paths: [path('ImplementationSpecific', '/app/(.*)')] }),
  ]);
  expect(said()).toEqual([]);
  answers.a = () => ({ headers: { 'access-control-allow-origin': 'http://x', 'set-cookie': 'a=1; Path=/' } });
  const { headers } = await get('h.test/app/old');
  expect(headers).toMatchObject({ 'access-control-allow-origin': '*', 'set-cookie': ['a=1; Path=/;Secure'] });
  expect(a.last()).toMatchObject({ url: '/v2/new', headers: { host: 'inner.test', 'x-forwarded-for': '127.0.0.1' } });
  await get('h.test/app/stop');
  expect(a.last().url).toBe('/stopped');
  expect(await who('h.test/app/x', { method: 'POST', body: '12345' })).toBe(413);
});

it("keeps a request's text as text, and bounds what a snippet makes of it", async () => {
  const { get, who } = await startSites([
    snippet('h', 'return 302 /x$uri;'),
    snippet('bomb', `set $a $uri; ${'set $a $a$a;'.repeat(40)}`),
  ]);
  const { headers } = await get('h.test/%0d%0aX-Evil:1');
  expect(headers['x-evil']).toBeUndefined();
  expect(headers.location).toBe('http://h.test/x/%0D%0AX-Evil:1');
  expect(await who('bomb.test')).toBe(500);
});

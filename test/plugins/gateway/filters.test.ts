import { createServer } from 'node:http2';
import protobuf from 'protobufjs';
import { describe, expect, it } from 'vitest';
import { createCatalog } from '../../../src/cli/catalog.ts';
import { frame } from '../../../src/plugins/kit/grpc-frames.ts';
import { passDays } from '../../engine/tls/support.ts';
import { DEAD_PORT, listen, upstreamOf } from '../../support/backend.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { listener, namedBackend, prefix, routeOn, target } from '../../support/listeners.ts';

async function startFilters(filters, route = {}, others = []) {
  const backend = await namedBackend('r');
  const entities = [backend.entity, listener('l', 'http', { external_port: 8080 }), ...others];
  return { backend, ...(await startEngine([...entities, routeOn(['l'], 'r', { filters, ...route })])) };
}

const header = (name, value) => [{ name, value }];

it("changes headers in order, a route's filters before its target's, and takes values as text", async () => {
  const { backend, send } = await startFilters(
    [
      { type: 'request_headers', set: header('a', '$env://HOME'), add: header('b', '2'), remove: ['C'] },
      { type: 'response_headers', set: header('d', 'x\r\ny: z') },
    ],
    { targets: [target('r', { filters: [{ type: 'request_headers', add: header('b', '3') }] })] },
  );
  const { headers } = await send({ headers: { a: '0', b: '1', c: '1' } });
  const { a, b, c } = backend.last().headers;
  expect([a, b, c, headers.d]).toEqual(['$env://HOME', '1, 2, 3', undefined, 'x%0D%0Ay: z']);
});

it.each([
  ['/foo', '/xyz', '/foo/bar?q=1', '/xyz/bar?q=1'],
  ['/foo/', '/xyz/', '/foo/a%2Fb', '/xyz/a%2Fb'],
  ['/foo', '/xyz', '/foo', '/xyz'],
  ['/foo', '', '/foo', '/'],
  ['/foo', '/', '/foo/bar', '/bar'],
  ['/foo', '/xyz', '//%66oo/a%20b', '/xyz/a%20b'],
  ['/foo', '/xyz', '/foo/a/../b', '/xyz/b'],
  ['/', '/x y?', '/bar', '/x%20y%3F/bar'],
])('replaces the prefix %s by "%s" in %s', async (matched, value, path, wanted) => {
  const filter = { type: 'url_rewrite', hostname: 'other.test', path: { replace: 'prefix', value } };
  const { backend, send } = await startFilters([filter], prefix(matched));
  await send(path);
  expect([backend.last().url, backend.last().headers.host]).toEqual([wanted, 'other.test']);
});

it.each([
  [{}, 302, 'http://a.test:8080/p?q'],
  [{ scheme: 'https', status: 308 }, 308, 'https://a.test/p?q'],
  [{ scheme: 'https', port: 80 }, 302, 'https://a.test:80/p?q'],
  [{ hostname: 'b.test', port: 80, path: { replace: 'full', value: '/new' } }, 302, 'http://b.test/new?q'],
])('redirects with %j, though the route has no backend', async (fields, wanted, location) => {
  const targets = [{ weight: 1, closed: 'no backend', closed_status: 500 }];
  const { send } = await startFilters([{ type: 'redirect', ...fields }], { targets });
  expect(await send({ host: 'a.test:9', path: '/p?q' })).toMatchObject({ status: wanted, headers: { location } });
});

it('sends each mirror the request as it is at its place', async () => {
  const [first, second, never] = await Promise.all(['first', 'second', 'never'].map(namedBackend));
  const mirror = (upstream_id, fraction?) => ({ type: 'mirror', upstream_id, fraction });
  const rewrite = { type: 'url_rewrite', path: { replace: 'full', value: '/new' } };
  const filters = [mirror('never', 0), mirror('missing'), mirror('first'), rewrite, mirror('second')];
  const { send } = await startFilters(filters, {}, [first.entity, second.entity, never.entity]);
  const body = 'x'.repeat(200_000);
  expect((await send({ method: 'POST', path: '/old', body })).body).toBe('r');
  const seen = () => [first, second, never].map((one) => one.seen.map((copy) => [copy.url, copy.body === body]));
  await expect.poll(seen).toEqual([[['/old', true]], [['/new', true]], []]);
});

it('answers preflights, and speaks for the backend on CORS', async () => {
  const allow_origins = ['https://*.a.test', 'http://b.test:81'];
  const filter = { type: 'cors', allow_origins, allow_methods: ['*'], allow_headers: ['x'], allow_credentials: true };
  const { backend, send } = await startFilters([filter]);
  backend.answer = { headers: { 'access-control-allow-origin': '*' } };
  const headers = { origin: 'https://x.y.a.test', 'access-control-request-method': 'PUT' };
  expect(await send({ method: 'OPTIONS', headers })).toMatchObject({
    status: 204,
    headers: {
      'access-control-allow-origin': headers.origin,
      'access-control-allow-methods': 'PUT',
      'access-control-allow-headers': 'x',
      'access-control-allow-credentials': 'true',
    },
  });
  expect(backend.seen).toEqual([]);
  const origins = [
    'http://b.test:81',
    'http://b.test',
    'https://a.test',
    'http://x.a.test',
    'https://x.a.test.evil',
    'null',
  ];
  const replies = await Promise.all(origins.map((origin) => send({ headers: { origin } })));
  expect(replies.flatMap((one) => one.headers['access-control-allow-origin'] ?? [])).toEqual(['http://b.test:81']);
});

describe('ExternalAuth', () => {
  it('asks an HTTP service, and fails closed', async () => {
    const service = await namedBackend('auth');
    const fields = { path: '/check/', allowed_headers: ['X-Shown'], allowed_response_headers: ['X-User'], max_body: 4 };
    const filter = { type: 'external_auth', protocol: 'http', upstream_id: 'auth', ...fields };
    const { backend, send, engine } = await startFilters([filter], {}, [service.entity]);
    const headers = { authorization: 'token', 'x-shown': '1', 'x-hidden': '1', x_user: 'forged' };
    service.answer = { headers: { 'x-user': 'ann', 'x-other': '1' } };
    expect((await send({ method: 'POST', path: '/p?q', headers, body: 'body' })).body).toBe('r');
    expect(service.last()).toMatchObject({ method: 'POST', url: '/check/p?q', body: 'body' });
    expect(Object.keys(headers).filter((name) => service.last().headers[name])).toEqual(['authorization', 'x-shown']);
    const { 'x-user': user, x_user: forged, 'x-other': other } = backend.last().headers;
    expect([user, forged, other, backend.last().body]).toEqual(['ann', undefined, undefined, 'body']);
    expect((await send({ method: 'POST', body: 'too long' })).status).toBe(413);
    service.answer = { status: 401, headers: { 'www-authenticate': 'Basic' }, body: 'who?' };
    expect(await send()).toMatchObject({ status: 401, headers: { 'www-authenticate': 'Basic' }, body: 'who?' });
    engine.apply([entity('upstreams', 'auth', upstreamOf(DEAD_PORT))]);
    expect([(await send()).status, backend.seen.length]).toEqual([503, 1]);
  });

  it("speaks Envoy's ext_authz, and fails closed", async () => {
    // Messages are written by field number, so that they do not depend on the filter's definitions.
    const field = (number, ...parts) =>
      Buffer.from(
        protobuf.Writer.create()
          .uint32(number * 8 + 2)
          .bytes(Buffer.concat(parts.map((one) => Buffer.from(one))))
          .finish(),
      );
    const edit = (number, name, value) => field(number, field(1, field(1, name), field(2, value)));
    const calls = [];
    let [message, code] = [field(3, edit(2, 'x-user', 'ann'), field(5, 'x-token'), edit(6, 'x-back', '1')), '0'];
    const server = createServer(async (request, response) => {
      calls.push({ path: request.url, body: Buffer.concat(await request.toArray()) });
      response.addTrailers({ 'grpc-status': code });
      response.writeHead(200, { 'content-type': 'application/grpc' }).end(frame(message));
    });
    const upstream = entity('upstreams', 'auth', { ...(await listen(server)).upstream, scheme: 'grpc' });
    const filter = { type: 'external_auth', protocol: 'grpc', upstream_id: 'auth' };
    const { backend, send } = await startFilters([filter], {}, [upstream]);
    const admitted = await send({ path: '/p?q', headers: { 'x-token': 't', 'x-user': 'forged' } });
    expect(calls[0].path).toBe('/envoy.service.auth.v3.Authorization/Check');
    for (const part of [field(2, 'GET'), field(4, '/p?q'), field(3, field(1, 'x-token'), field(2, 't'))])
      expect(calls[0].body.includes(part)).toBe(true);
    const { 'x-user': user, 'x-token': token } = backend.last().headers;
    expect([user, token, admitted.headers['x-back']]).toEqual(['ann', undefined, '1']);
    code = '13';
    expect((await send()).status).toBe(503);
    [message, code] = [Buffer.concat([field(1, [8, 7]), field(2, field(1, [8, 0x91, 3]), field(3, 'who?'))]), '0'];
    expect(await send()).toMatchObject({ status: 401, body: 'who?' });
    expect(backend.seen).toHaveLength(1);
  });
});

it.each(['cookie', 'header'])('keeps a session on its target and node by a %s, until it lapses', async (by) => {
  const [a, b, c] = await Promise.all(['a', 'b', 'c'].map(namedBackend));
  const filters = [{ type: 'session_persistence', by, name: 'session', absolute_timeout: 3600 }];
  const others = [entity('upstreams', 'pair', upstreamOf(a.port, b.port)), c.entity];
  const { send, engine } = await startFilters(filters, { targets: [target('pair')] }, others);
  const first = await send();
  const headers =
    by === 'cookie' ? { cookie: first.headers['set-cookie'][0].split(';')[0] } : { session: first.headers.session };
  engine.apply([routeOn(['l'], 'r', { filters, targets: [target('pair', { weight: 0 }), target('c')] })]);
  const bodies = await Promise.all(
    [{ headers }, { headers }, { headers }, {}].map(async (sent) => (await send(sent)).body),
  );
  expect(bodies).toEqual([first.body, first.body, first.body, 'c']);
  passDays(1);
  expect((await send({ headers })).body).toBe('c');
});

it('is always installed, and cannot be named', async () => {
  const catalog = createCatalog({ plugins: ['cors'], pluginAttributes: {}, pluginEnv: [] });
  const config = { filters: [{ type: 'mirror', upstream_id: 'Service/other/web:80' }] };
  expect(catalog.filters?.name).toBe('gateway-filters');
  expect(catalog.parse('gateway-filters', config).problems).toMatchObject([
    { cause: expect.stringContaining('unknown plugin') },
  ]);
  const { send } = await startFilters(undefined, { plugins: { 'gateway-filters': config } });
  expect((await send()).status).toBe(503);
});

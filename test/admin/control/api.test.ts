import { hostname } from 'node:os';
import { describe, expect, it } from 'vitest';
import { definePlugin } from '../../../src/sdk/index.ts';
import { DEAD_PORT, startBackend, upstreamOf } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { startControl } from '../../support/control.ts';
import { apisixRoute, custom, ingress, ingressRule, rule, secret, service, slice } from '../../support/objects.ts';

const upstream = { nodes: { '127.0.0.1:1': 1 } };
const checks = { active: { type: 'tcp', unhealthy: { interval: 1, tcp_failures: 1 } } };

describe('/v1', () => {
  it("dumps routes, services, upstreams and metadata in APISIX's shapes", async () => {
    const { control } = await startControl([
      {
        routes: [{ id: 1, uri: '/a', upstream }],
        services: [{ id: 's', upstream_id: 'u' }],
        upstreams: [{ id: 'u', ...upstream }],
        plugin_metadata: [{ id: 'batch-requests', max_body_size: 5 }],
      },
      ingress('shop/web', { rules: [ingressRule('shop.test', '/cart')] }),
    ]);
    const full = { type: 'roundrobin', scheme: 'http', nodes: [{ host: '127.0.0.1', port: 1, weight: 1 }] };
    const route = {
      key: '/apisix/routes/1',
      has_domain: false,
      value: { id: '1', priority: 0, status: 1, upstream: full },
    };
    expect((await control('/v1/route/1')).json).toMatchObject(route);
    expect((await control('/v1/upstream/u')).json).toMatchObject({ key: '/apisix/upstreams/u', value: full });
    expect((await control('/v1/upstreams')).json.map(({ value }) => value.id)).toContain('u');
    expect((await control('/v1/services')).json).toEqual([(await control('/v1/service/s')).json]);
    expect((await control('/v1/plugin_metadatas')).json).toMatchObject([{ id: 'batch-requests', max_body_size: 5 }]);
    expect((await control('/v1/plugin_metadata/batch-requests')).json.max_body_size).toBe(5);

    const fromIngress = (await control('/v1/routes')).json.find(({ source }) => source.kind === 'Ingress');
    expect(fromIngress.value.uris).toEqual(['/cart', '/cart/*']);
    expect((await control(`/v1/route/${encodeURIComponent(fromIngress.value.id)}`)).json).toEqual(fromIngress);
    expect(await control('/v1/route/2')).toMatchObject({ status: 404, json: { error_msg: 'route[2] not found' } });
    expect((await control('/v1/nothing')).status).toBe(404);
    expect((await control({ method: 'DELETE', path: '/v1/route/1' })).status).toBe(404);
  });

  it('gives the schemas', async () => {
    const { main, plugins, stream_plugins } = (await (await startControl([])).control('/v1/schema')).json;
    expect(Object.keys(main)).toEqual(expect.arrayContaining(['route', 'ssl', 'consumer_group', 'stream_route']));
    expect(plugins['key-auth']).toMatchObject({ priority: 2500, type: 'auth', consumer_schema: { type: 'object' } });
    expect(plugins['batch-requests'].metadata_schema.properties).toHaveProperty('max_body_size');
    expect(stream_plugins).toHaveProperty('limit-conn');
    expect(stream_plugins).not.toHaveProperty('key-auth');
  });

  it('reports health', async () => {
    const backend = await startBackend();
    const { control } = await startControl({
      routes: [{ id: 'plain', uri: '/', upstream }],
      upstreams: [{ id: 'u', ...upstreamOf(backend.port, DEAD_PORT), checks }],
    });
    const statuses = async () => (await control('/v1/healthcheck/upstreams/u')).json.nodes.map(({ status }) => status);
    await expect.poll(statuses).toEqual(['healthy', 'unhealthy']);
    expect((await control('/v1/healthcheck')).json).toMatchObject([{ name: '/apisix/upstreams/u', type: 'tcp' }]);
    expect((await control('/v1/healthcheck/routes/plain')).json.error_msg).toBe('no checker for routes[plain]');
    expect((await control('/v1/healthcheck/routes/none')).json.error_msg).toBe('routes[none] not found');
    expect((await control('/v1/healthcheck/ssls/1')).status).toBe(400);
  });
});

describe("plugins' endpoints", () => {
  const plugin = definePlugin({
    name: 'probe',
    version: 1,
    priority: 1,
    schema: {},
    controlApi: () => [
      { methods: ['POST'], uri: '/v1/probe/*', handler: (request) => ({ status: 201, body: request }) },
      {
        methods: ['GET'],
        uri: '/v1/probe/loose',
        handler: () => ({
          status: 200,
          body: 'text',
          headers: { 'Access-Control-Allow-Origin': '*', 'X-Frame-Options': 'ALLOW', 'X-Own': 1 },
        }),
      },
      { methods: ['GET'], uri: '/v1/probe/throws', handler: () => Promise.reject(new Error('hunter2')) },
      { methods: ['GET'], uri: '/v1/probe/odd', handler: () => ({ status: 7 }) },
    ],
    api: () => [{ methods: ['GET'], uri: '/probe', handler: () => ({ status: 200, body: 'public' }) }],
    create: () => ({}),
  });

  it('serves them, and keeps the key from them and the guard around them', async () => {
    const { control, log } = await startControl([], { plugins: [plugin] });
    const echoed = await control({
      method: 'POST',
      path: '/v1/probe/a%20b?x=1',
      body: 'é',
      headers: { 'x-api-key': 'k', a: 'b' },
    });
    expect(echoed).toMatchObject({
      status: 201,
      json: { path: '/v1/probe/a b', query: 'x=1', body: 'é', headers: { a: 'b' } },
    });
    expect(echoed.json.headers).not.toHaveProperty('x-api-key');
    const { headers, body } = await control('/v1/probe/loose');
    expect([body, headers['x-own'], headers['x-frame-options'], headers['access-control-allow-origin']]).toEqual([
      'text',
      '1',
      'DENY',
      undefined,
    ]);
    for (const path of ['/v1/probe/throws', '/v1/probe/odd'])
      expect(await control(path)).toMatchObject({ status: 500, json: { error_msg: 'internal error; see the log' } });
    expect(log.lines.filter(({ level }) => level === 'error')).toHaveLength(2);
    expect((await control({ method: 'POST', path: '/v1/probe/a', body: Buffer.alloc(2 ** 20 + 1) })).status).toBe(413);
    expect((await control('/probe')).status).toBe(404);
  });

  it("exposes a public one only through public-api, behind the route's plugins", async () => {
    const routes = [
      { id: 'renamed', uri: '/open', plugins: { 'public-api': { uri: '/probe' } } },
      { id: 'guarded', uri: '/probe', host: 'guarded.test', plugins: { 'public-api': {}, 'key-auth': {} } },
      { id: 'wide', uri: '/*', host: 'wide.test', plugins: { 'public-api': {} } },
    ];
    const { send } = await startControl({ routes }, { plugins: [plugin] });
    expect((await send('/probe')).status).toBe(404);
    expect((await send('/open')).body).toBe('public');
    expect((await send({ path: '/open', method: 'POST' })).status).toBe(404);
    expect((await send({ host: 'guarded.test', path: '/probe' })).status).toBe(401);
    expect((await send({ host: 'wide.test', path: '/probe' })).body).toBe('public');
    expect((await send({ host: 'wide.test', path: '/v1/server_info' })).status).toBe(404);
  });

  it('has server-info', async () => {
    const { json } = await (await startControl([])).control('/v1/server_info');
    expect(json).toMatchObject({
      hostname: hostname(),
      etcd_version: 'unknown',
      version: expect.stringMatching(/^\d+\.\d+/),
    });
    expect(json.id).toMatch(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
    expect(Math.abs(Date.now() / 1000 - process.uptime() - json.boot_time)).toBeLessThan(60);
  });
});

describe('the guard', () => {
  const navigation = { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'document' };

  it('admits tools, tunnels and its own page, and no other page', async () => {
    const admin = { handle: (_request, response) => response.end('admin'), roleOf: () => undefined };
    const { control } = await startControl([], { hosts: ['portico.internal'], admin });
    const cases = [
      [200, 'localhost:51234', {}],
      [200, '[::1]:8080', {}],
      [200, '10.1.2.3:9090', {}],
      [200, 'Portico.internal', { origin: 'https://portico.internal' }],
      [200, 'localhost:8000', { origin: 'http://localhost:8000', 'sec-fetch-site': 'same-origin' }],
      [403, 'rebound.test:9090', {}],
      [403, 'rebound.test:9090', { origin: 'http://rebound.test:9090', 'sec-fetch-site': 'same-origin' }],
      [403, 'localhost.rebound.test', {}],
      [403, '127.0.0.1.rebound.test', {}],
      [403, 'localhost:8000', { origin: 'http://localhost:8001' }],
      [403, 'localhost:8000', { origin: 'null' }],
      [403, 'localhost:8000', { 'sec-fetch-site': 'same-site' }],
      [403, 'localhost:8000', { 'sec-fetch-site': 'cross-site' }],
      [403, 'localhost:8000', navigation],
    ];
    for (const path of ['/v1/routes', '/apisix/admin/routes']) {
      for (const [status, host, headers] of cases) {
        const reply = await control({ path, host, headers });
        expect(reply.status, JSON.stringify([path, host, headers])).toBe(status);
        expect(reply.headers['content-security-policy']).toContain("frame-ancestors 'none'");
        expect(reply.headers['access-control-allow-origin']).toBeUndefined();
      }
    }
    expect((await control({ path: '/', headers: navigation })).status).not.toBe(403);
    expect((await control({ path: '/', headers: { ...navigation, 'sec-fetch-dest': 'iframe' } })).status).toBe(403);
  });

  it("serves no file but the dashboard's", async () => {
    const { control } = await startControl([]);
    for (const path of ['/dashboard/../control/server.js', '/dashboard/..%2fredact.js', '/dashboard/tsconfig.json'])
      expect((await control(path)).status, path).toBe(404);
    expect((await control('/apisix/admin/routes')).json.error_msg).toContain('--admin-key');
  });
});

describe("the dashboard's data", () => {
  it('gives each route the status of its rule, and lists rejected objects', async () => {
    const web = [service('web'), slice('web', ['127.0.0.1']), service('idle')];
    const to = (serviceName) => ({ backends: [{ serviceName, servicePort: 80 }] });
    const bad = { plugins: [{ name: 'no-such', enable: true }] };
    const fixed = [
      ...web,
      custom('ApisixRoute', 'three', {
        http: [
          rule('good'),
          rule('lost', { backends: [...to('absent').backends, ...to('web').backends] }),
          rule('idle', to('idle')),
        ],
      }),
      apisixRoute('closed', bad, { paths: ['/closed'] }),
      custom('ApisixRoute', 'garbled', { http: 7 }),
      { routes: [{ id: 'off', uri: '/off', status: 0, upstream }] },
    ];
    const { control, apply } = await startControl([...fixed, apisixRoute('edited')]);
    const first = await control('/portico/overview');
    const again = { path: '/portico/overview', headers: { 'if-none-match': first.headers.etag } };
    expect((await control(again)).status).toBe(304);
    apply([...fixed, apisixRoute('edited', bad)]);
    const { routes, troubled } = (await control(again)).json;
    expect(Object.fromEntries(routes.map(({ name, status }) => [name, status]))).toEqual({
      default_three_good: 'serving',
      default_three_lost: 'unresolved',
      default_three_idle: 'no-nodes',
      default_closed_main: 'closed',
      default_edited_main: 'last-good',
      'default/garbled': 'rejected',
      off: 'disabled',
    });
    expect(troubled.find(({ name }) => name === 'default/closed').problem).toContain('no-such');
  });

  it("names an ingress-nginx route's paths, annotations and canary as their author did", async () => {
    const annotated = (name, annotations, ...rules) => {
      const prefixed = Object.entries(annotations).map(([key, text]) => [`nginx.ingress.kubernetes.io/${key}`, text]);
      return ingress(name, { ingressClassName: 'nginx', rules }, { annotations: Object.fromEntries(prefixed) });
    };
    const { control } = await startControl(
      [
        ...['web', 'next'].flatMap((name) => [service(name), slice(name, ['127.0.0.1'])]),
        annotated('site', { 'limit-rps': '5' }, ingressRule('a.test'), ingressRule('b.test')),
        annotated('trial', { canary: 'true', 'canary-weight': '5' }, ingressRule('a.test', '/', 'Prefix', 'next')),
      ],
      { controller: { nginxClasses: ['nginx'] } },
    );
    const { routes, upstreams } = (await control('/portico/overview')).json;
    expect(routes.map(({ title }) => title)).toEqual(['default/site › a.test/*', 'default/site › b.test/*']);
    const [{ plugins, sideBackends }] = (await control(`/portico/detail?kind=routes&id=${routes[0].id}`)).json.ways;
    const limits = plugins.find(({ name }) => name === 'client-limits');
    expect(limits).toMatchObject({ level: 'Annotation', detail: 'nginx.ingress.kubernetes.io/limit-rps' });
    expect(upstreams.find(({ id }) => id === sideBackends[0].id).title).toBe('default/next (canary)');
  });

  it('shows no secret anywhere', async () => {
    const { cert, key } = await makeCertificate('issuer', { hosts: ['a.test'], days: 10 });
    const tls = { client_cert: cert, client_key: key };
    const fromSecret = { plugins: [{ name: 'proxy-rewrite', enable: true, secretRef: 'hidden' }] };
    const { control, explain, problems } = await startControl([
      {
        routes: [{ id: 'r', uri: '/*', upstream: { ...upstream, tls }, plugins: { csrf: { key: 'hunter2' } } }],
        services: [{ id: 's', plugins: { csrf: { key: 'hunter2' } } }],
        upstreams: [{ id: 'u', ...upstream, tls }],
        consumers: [{ username: 'ann', plugins: { 'key-auth': { key: 'hunter2' } } }],
        ssls: [{ id: 'c', sni: 'a.test', cert, key }],
      },
      service('web'),
      secret('hidden', { host: 'hunter2.test' }),
      apisixRoute('referring', fromSecret),
    ]);
    expect(problems()).toEqual([]);
    const overview = (await control('/portico/overview')).json;
    expect(overview.consumers).toMatchObject([{ name: 'ann', credentials: ['key-auth'] }]);
    expect(overview.certificates).toMatchObject([{ hosts: ['a.test'], issuer: 'issuer' }]);
    expect((overview.certificates[0].expiresAt - Date.now()) / 86_400_000).toBeCloseTo(10, 1);
    const rows = ['routes', 'upstreams', 'consumers', 'certificates'].flatMap((table) => overview[table]);
    const details = rows.map(({ kind, id }) => `/portico/detail?${new URLSearchParams({ kind, id })}`);
    const replies = await Promise.all(['/v1/routes', '/v1/services', '/v1/upstreams', ...details].map(control));
    expect(replies.map(({ status }) => status)).toEqual(replies.map(() => 200));
    const everything = JSON.stringify([overview, replies.map(({ json }) => json), await explain('a.test/main')]);
    expect(everything).toContain('[redacted]');
    expect(everything).not.toMatch(/hunter2|PRIVATE KEY/);
  });

  it('gives the totals of traffic', async () => {
    const { control, send } = await startControl({ routes: [{ id: 'down', uri: '/down', upstream }] });
    for (const path of ['/down', '/none', '/none']) await send(path);
    expect((await control('/portico/traffic')).json).toMatchObject({ requests: 3, clientErrors: 2, serverErrors: 1 });
  });
});

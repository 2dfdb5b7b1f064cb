import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { PluginCatalog } from '../../../src/catalog/catalog.ts';
import { traceOffline } from '../../../src/engine/explain/offline.ts';
import { BadQuestion, readQuestion } from '../../../src/engine/explain/question.ts';
import { NameService } from '../../../src/engine/upstream/dns/names.ts';
import { definePlugin, reply } from '../../../src/sdk/index.ts';
import { DEAD_PORT, startBackend, upstreamOf } from '../../support/backend.ts';
import { startControl } from '../../support/control.ts';
import { entity, recordingLog, startEngine } from '../../support/engine.ts';
import { apisixRoute, custom, service } from '../../support/objects.ts';

const upstream = { nodes: { '127.0.0.1:1': 1 } };
const routesOf = (byId) => Object.entries(byId).map(([id, route]) => ({ id, upstream, ...route }));
const reasons = ({ misses }) =>
  Object.fromEntries(misses.map(({ id, verdict, reason }) => [id, `${verdict}: ${reason}`]));
const inquiry = (question) => ({ question: readQuestion(question), withheld: [] });

describe('routes', () => {
  it('names the winner, and why each other that fits lost', async () => {
    const at = { host: 'a.shop.test', uri: '/api/*' };
    const { explain } = await startControl({
      routes: routesOf({
        winner: { ...at, priority: 5 },
        posts: { ...at, priority: 9, methods: ['POST'] },
        office: { ...at, priority: 8, remote_addr: '10.0.0.0/8' },
        beta: { ...at, priority: 7, vars: [['http_x_beta', '==', '1']] },
        body: { ...at, priority: 6, vars: [['post_arg.plan', '==', 'gold']] },
        low: at,
        younger: { ...at, priority: 5 },
        wide: { ...at, uri: '/*', priority: 99 },
        wild: { host: '*.shop.test', uri: '/api/v1' },
        off: { ...at, status: 0 },
        broken: { uri: '/*', plugins: { 'no-such': {} } },
        elsewhere: { ...at, uri: '/other' },
      }),
    });
    const found = await explain('http://A.shop.test:8080/x/../api/v1?q=1');
    expect(found.request).toMatchObject({ host: 'a.shop.test', path: '/api/v1', query: 'q=1' });
    expect(found.route).toMatchObject({ id: 'winner', path: '/api/*', source: { kind: 'routes', name: 'winner' } });
    expect(found.refusal).toBeUndefined();
    expect(reasons(found)).toEqual({
      posts: 'condition: the request fails: method is one of POST',
      office: 'condition: the request fails: client address is in 10.0.0.0/8',
      beta: 'condition: the request fails: ["http_x_beta","==","1"]',
      body: 'condition: the request fails: ["post_arg.plan","==","gold"]',
      younger: 'outranked: it ties, and the first by namespace and name wins',
      low: 'outranked: its priority 0 is below 5',
      wide: 'outranked: the path /api/* is more specific than /*',
      wild: 'outranked: the host a.shop.test is more specific than *.shop.test',
      broken: 'outranked: the host a.shop.test is more specific than any host',
      off: 'disabled: it is disabled',
    });
    const winnerFor = async (more) => (await explain('a.shop.test/api/v1', more)).route.id;
    expect(await winnerFor({ method: 'POST' })).toBe('posts');
    expect(await winnerFor({ client: '10.2.3.4' })).toBe('office');
    expect(await winnerFor({ headers: ['X-Beta: 1'] })).toBe('beta');
    expect(
      await winnerFor({ method: 'PUT', headers: ['Content-Type: application/json'], body: '{"plan":"gold"}' }),
    ).toBe('body');
    expect(await explain('other.test/')).toMatchObject({
      route: { id: 'broken', problems: [{ severity: 'error' }] },
      refusal: { status: 503, cause: expect.stringContaining('no-such') },
    });
    expect((await explain('a.shop.test/../x')).refusal.status).toBe(400);
  });

  it('offers the nearest paths and hosts when nothing fits', async () => {
    const { explain } = await startControl({
      routes: routesOf({
        far: { host: 'shop.test', uri: '/about' },
        near: { host: 'shop.test', uri: '/cart/*' },
        unlike: { host: 'blog.example', uri: '/*' },
        alike: { host: '*.shop.test', uri: '/cart' },
        unrelated: { host: 'blog.example', uri: '/feed' },
      }),
    });
    const found = await explain('shop.test/cart');
    expect(found.refusal).toEqual({ status: 404, cause: 'no route matches' });
    expect(found.misses.map(({ id, verdict }) => `${id} ${verdict}`)).toEqual([
      'near other-path',
      'far other-path',
      'alike other-host',
      'unlike other-host',
    ]);
  });

  it('tells of rejected specs that were meant for the request', async () => {
    const garbled = custom('ApisixRoute', 'garbled', { http: [{ name: 'x', match: { hosts: ['a.test'], paths: 5 } }] });
    const unrelated = custom('ApisixRoute', 'unrelated', { http: 7 });
    const { explain, apply } = await startControl([service('web'), apisixRoute('moved', {}, { paths: ['/old'] })]);
    const bad = { plugins: [{ name: 'no-such', enable: true }] };
    apply([service('web'), garbled, unrelated, apisixRoute('moved', bad, { paths: ['/new/*'] })]);
    const found = await explain('a.test/new/1');
    expect(found.misses).toMatchObject([{ id: 'ApisixRoute/default/moved/main', verdict: 'withheld' }]);
    expect(found.rejected.map(({ source, servesLastGood }) => [source.name, servesLastGood])).toEqual([
      ['moved', true],
      ['garbled', false],
    ]);
    expect((await explain('b.test/old')).route).toMatchObject({ servesLastGood: true });
  });

  it('bounds the list of misses', async () => {
    const routes = Array.from({ length: 60 }, (_, id) => entity('routes', `${id}`, { uri: '/', upstream }));
    const { misses, omittedMisses } = (await startEngine(routes)).engine.explain(inquiry({ url: 'a.test' }));
    expect([misses.length, omittedMisses]).toEqual([50, 9]);
  });

  it('agrees with what is served, and every route that it calls outranked does serve when alone', async () => {
    const tell = definePlugin({
      name: 'tell',
      version: 1,
      priority: 1,
      schema: {},
      create: () => ({ access: (ctx) => reply(200, ctx.route.id) }),
    });
    const { engine, send } = await startEngine([], { plugins: [tell] });
    const route = fc.record(
      {
        uri: fc.constantFrom('/*', '/a', '/a*', '/a/*', '/a/:x', '/:y/b', '/a/b', '/*/b'),
        host: fc.constantFrom('x.a.test', '*.a.test', '*.test'),
        priority: fc.integer({ min: 0, max: 1 }),
        methods: fc.constantFrom(['GET'], ['POST']),
      },
      { requiredKeys: ['uri'] },
    );
    const request = fc.record({
      host: fc.constantFrom('x.a.test', 'y.test'),
      path: fc.constantFrom('/a', '/a/b', '/ab', '/c/b'),
    });
    const serve = (entities) =>
      engine.apply([...[0, 1, 2, 3, 4, 5].map((id) => ({ kind: 'routes', id: `${id}` })), ...entities]);
    const property = fc.asyncProperty(fc.array(route, { maxLength: 6 }), request, async (routes, sent) => {
      const entities = routes.map((value, id) => entity('routes', `${id}`, { ...value, plugins: { tell: {} } }));
      serve(entities);
      const { route: winner, misses } = engine.explain(inquiry({ url: sent.host + sent.path }));
      const { status, body } = await send(sent);
      expect(winner?.id).toBe(status === 200 ? body : undefined);
      for (const one of entities.filter(({ id }) => id !== winner?.id)) {
        serve([one]);
        const isOutranked = misses.some(({ id, verdict }) => id === one.id && verdict === 'outranked');
        expect((await send(sent)).status).toBe(isOutranked ? 200 : 404);
      }
    });
    await fc.assert(property, { numRuns: 40 });
  });
});

describe('plugins and backends', () => {
  it('lists plugins in order with their origins, and nodes with their health, and runs nothing', async () => {
    const backend = await startBackend();
    const limit = { 'limit-count': { count: 1, time_window: 600 } };
    const checks = { active: { type: 'tcp', unhealthy: { interval: 1, tcp_failures: 1 } } };
    const filtered = { _meta: { filter: [['arg_zip', '==', '1']] } };
    const { explain, send } = await startControl({
      global_rules: [{ id: 'g', plugins: { 'response-rewrite': { headers: { a: 'b' } } } }],
      services: [{ id: 's', upstream_id: 'u', plugins: { ...limit, cors: {}, 'request-id': {} } }],
      upstreams: [{ id: 'u', ...upstreamOf(backend.port, DEAD_PORT), checks }],
      routes: [
        {
          id: 'r',
          uri: '/',
          service_id: 's',
          plugins: { ...limit, cors: { _meta: { disable: true } }, gzip: filtered },
        },
      ],
    });
    const health = async () => (await explain('a.test')).backends[0].nodes.map((node) => node.health);
    await expect.poll(health).toEqual(['healthy', 'unhealthy']);
    const { plugins } = await explain('a.test');
    expect(plugins.map(({ name, from, skipped }) => [name, from.id, skipped])).toEqual([
      ['response-rewrite', 'g', undefined],
      ['request-id', 's', undefined],
      ['limit-count', 'r', undefined],
      ['gzip', 'r', 'its filter needs ["arg_zip","==","1"]'],
      ['limit-count', 's', 'it gives way to that of routes r'],
      ['cors', 's', 'it gives way to that of routes r'],
      ['cors', 'r', 'it is disabled'],
    ]);
    expect(plugins[2].phases).toContain('access');
    expect(backend.seen).toEqual([]);
    expect([(await send('/')).status, (await send('/')).status]).toEqual([200, 503]);
  });

  it('offline, builds no plugin, resolves no name and probes no node', async () => {
    const [hook, watch] = [vi.fn(() => ({})), vi.spyOn(NameService.prototype, 'watch').mockReturnValue({})];
    const timers = vi.spyOn(globalThis, 'setTimeout');
    onTestFinished(() => void vi.restoreAllMocks());
    const catalog = new PluginCatalog([
      definePlugin({ name: 'eager', version: 1, priority: 1, schema: {}, init: hook, useMetadata: hook, create: hook }),
    ]);
    const targets = [
      { upstream_id: 'named', weight: 3 },
      { upstream_id: 'absent', weight: 1 },
    ];
    const entities = [
      entity('upstreams', 'named', {
        nodes: { 'backend.test:80': 1, '127.0.0.1:1': 2 },
        checks: { active: { type: 'tcp' } },
      }),
      entity('plugin_metadata', 'eager', {}),
      entity('routes', 'r', { uri: '/', targets, plugins: { eager: {} } }),
    ];
    const trace = await traceOffline(
      { entities, catalog, trustedProxies: [], log: recordingLog() },
      inquiry({ url: 'a.test' }),
    );
    expect(trace.plugins).toMatchObject([{ name: 'eager', from: { id: 'r' }, skipped: undefined }]);
    expect(trace.backends).toMatchObject([
      { share: 0.75, nodes: [{ address: 'backend.test:80', health: 'unknown' }, { address: '127.0.0.1:1' }] },
      { share: 0.25, problem: 'it does not exist' },
    ]);
    for (const spy of [hook, watch, timers]) expect(spy).not.toHaveBeenCalled();
  });
});

describe('questions', () => {
  it.each([
    [{ url: 'ftp://a.test' }, 'url:'],
    [{ url: '/only/a/path' }, 'url:'],
    [{ url: 'a.test', headers: ['no colon'] }, 'headers[0]:'],
    [{ url: 'a.test', client: 'me' }, 'client:'],
    [{ url: 'a.test', method: 'G T' }, 'method:'],
    [{ url: 'a.test', other: 1 }, 'other:'],
  ])('refuses %j', (question, field) => {
    expect(() => readQuestion(question)).toThrow(field);
  });

  it('answers any text, or names its fault', async () => {
    const { engine } = await startEngine([entity('routes', 'r', { uri: '/*', upstream })]);
    const piece = fc.oneof(
      fc.constantFrom('http://', 'a.test', '/', '..', '%', '%2e', '?', '#', ':', '[::1]'),
      fc.string({ unit: 'binary', maxLength: 3 }),
    );
    const text = fc.array(piece, { maxLength: 6 }).map((pieces) => pieces.join(''));
    fc.assert(
      fc.property(text, text, (url, value) => {
        try {
          const { route, refusal } = engine.explain(inquiry({ url, headers: [`A: ${value}`] }));
          expect(route?.id ?? refusal.status).toBeOneOf(['r', 400]);
        } catch (error) {
          if (!(error instanceof BadQuestion)) throw error;
        }
      }),
    );
  });
});

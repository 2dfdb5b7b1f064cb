import { Readable, Transform } from 'node:stream';
import { setImmediate as tick } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { definePlugin, reply } from '../../src/sdk/index.ts';
import { startBackend, startServer } from '../support/backend.ts';
import { entity, startEngine } from '../support/engine.ts';

const plugin = (name, priority, create, rest = {}) =>
  definePlugin({ name, version: 1, priority, schema: { type: 'object' }, create, ...rest });

async function withPhases(phases, backend?) {
  const behind = backend ?? (await startBackend());
  const route = entity('routes', 'r', { uri: '/*', upstream: behind.upstream, plugins: { only: {} } });
  return { backend: behind, ...(await startEngine([route], { plugins: [plugin('only', 0, () => phases)] })) };
}

const login = plugin(
  'login',
  100,
  (_, { consumers }) => ({
    rewrite(ctx) {
      const identity = consumers.find(ctx, ctx.request.arg('key') ?? '');
      return identity ? ctx.authenticate(identity) : reply(401, 'who?');
    },
  }),
  { type: 'auth', credentialKey: ({ key }) => key },
);

describe('order', () => {
  async function trace(entities, path = '/?key=k') {
    const calls = [];
    const phases = ['rewrite', 'access', 'header_filter', 'log'];
    const noting = (name, priority, rest?) =>
      plugin(
        name,
        priority,
        ({ from }) =>
          Object.fromEntries(phases.map((phase) => [phase, () => void calls.push(`${phase} ${name}:${from}`)])),
        rest,
      );
    const plugins = [login, noting('high', 50), noting('low', 1), noting('shy', 0, { runPolicy: 'prefer_route' })];
    const { status } = await (await startEngine(entities, { plugins })).send(path);
    return {
      status,
      calls,
      of: (phase) => calls.filter((call) => call.startsWith(`${phase} `)).map((call) => call.slice(phase.length + 1)),
    };
  }
  const route = (plugins, rest = {}) => entity('routes', 'r', { uri: '/*', plugins, ...rest });

  test("a consumer's plugins join after rewrite, and only those that it adds run theirs", async () => {
    const { of } = await trace([
      entity('global_rules', 'g', { plugins: { low: { from: 'global' } } }),
      route({ login: {}, low: { from: 'route' } }),
      entity('consumer_groups', 'crew', { plugins: { high: { from: 'group' }, low: { from: 'group' } } }),
      entity('consumers', 'ida', {
        username: 'ida',
        group_id: 'crew',
        plugins: { login: { key: 'k' }, low: { from: 'ida' } },
      }),
    ]);
    expect(of('rewrite')).toEqual(['low:global', 'low:route', 'high:group']);
    expect(of('access')).toEqual(['low:global', 'high:group', 'low:ida']);
  });

  test('two global rules both run, older first, unless the plugin prefers the route', async () => {
    const rule = (from, createdAt) =>
      entity('global_rules', from, { plugins: { low: { from }, shy: { from } } }, { createdAt });
    const { of } = await trace([rule('a-new', 2), rule('z-old', 1), route({ shy: { from: 'route' } })]);
    expect(of('log')).toEqual(['low:z-old', 'low:a-new', 'shy:route']);
  });

  test('_meta disables a lower copy, reorders and filters', async () => {
    const service = entity('services', 's', { plugins: { shy: { from: 'service' } } });
    const plugins = {
      shy: { _meta: { disable: true } },
      low: { from: 1, _meta: { priority: 99 } },
      high: { from: 2, _meta: { filter: [['arg_on', '==', '1']] } },
    };
    expect((await trace([service, route(plugins, { service_id: 's' })], '/?on=1')).of('access')).toEqual([
      'low:1',
      'high:2',
    ]);
    expect((await trace([service, route(plugins, { service_id: 's' })], '/')).of('access')).toEqual(['low:1']);
  });

  test("a route's filter is tested again once the consumer is known, and a global rule's is not", async () => {
    const _meta = { priority: 999, filter: [['consumer_name', '==', 'ida']] };
    const { of } = await trace([
      entity('global_rules', 'g', { plugins: { high: { from: 'global', _meta } } }),
      route({ login: {}, low: { from: 'route', _meta } }),
      entity('consumers', 'ida', { username: 'ida', plugins: { login: { key: 'k' } } }),
    ]);
    expect([of('rewrite'), of('access'), of('log')]).toEqual([[], ['low:route'], ['low:route']]);
  });

  test('an early reply skips the rest of the request, but not the filters or the log', async () => {
    expect(await trace([route({ login: {}, low: { from: 'r' } })])).toMatchObject({
      status: 401,
      calls: ['header_filter low:r', 'log low:r'],
    });
  });

  test.each([
    ['an unknown plugin', [route({ nope: {} })]],
    ['a missing plugin config', [route({}, { plugin_config_id: 'gone' })]],
    ['a missing service', [route({}, { service_id: 'gone' })]],
    ['a closed global rule', [route({}), entity('global_rules', 'g', { plugins: {}, closed: 'broken' })]],
  ])('%s answers 503 before any plugin runs', async (_, entities) => {
    const witness = entity('global_rules', 'witness', { plugins: { low: {} } });
    expect(await trace([witness, ...entities])).toMatchObject({ status: 503, calls: [] });
  });
});

describe.each([
  ['sync', (run) => run],
  [
    'async',
    (run) =>
      (...args) =>
        tick().then(() => run(...args)),
  ],
])('%s phases', (_, phase) => {
  const fail = phase(() => {
    throw new Error('broken');
  });

  test.each(['rewrite', 'access', 'before_proxy', 'header_filter', 'body_filter', 'delayed_body_filter'])(
    'a throw in %s gives 500',
    async (name) => {
      const gateway = await withPhases({ [name]: fail, log: fail });
      expect((await gateway.send()).status).toBe(500);
      expect(gateway.log.lines[0]).toMatchObject({ plugin: 'only', route: 'r', err: { message: 'broken' } });
    },
  );

  test('filters change a streamed reply', async () => {
    const backend = await startServer((_request, response) =>
      Readable.from(Array(300).fill('ab'.repeat(500))).pipe(response),
    );
    const phases = {
      header_filter: phase(({ response }) => void Object.assign(response, { status: 201 })),
      body_filter: phase((_ctx, chunk) => Buffer.from(String(chunk).toUpperCase())),
      delayed_body_filter: phase((_ctx, chunk, last) => (last ? Buffer.from(`${chunk}!`) : undefined)),
    };
    const { status, body } = await (await withPhases(phases, backend)).send();
    expect([status, body === `${'AB'.repeat(150_000)}!`]).toEqual([201, true]);
  });

  test.each([undefined, () => reply(403, 'first')])('a header filter can replace a reply', async (access) => {
    const gateway = await withPhases({ access, header_filter: phase(() => reply(418, Readable.from(['te', 'a']))) });
    expect(await gateway.send()).toMatchObject({ status: 418, body: 'tea' });
  });
});

describe('the request body', () => {
  const chunked = (body) => ({ method: 'POST', headers: { 'transfer-encoding': 'chunked' }, body });

  test('can be read up to a bound, and still reaches the backend', async () => {
    const gateway = await withPhases({
      access: async ({ request, response }) => response.headers.set('X-Read', String(await request.readBody(5))),
    });
    expect((await gateway.send(chunked('12345'))).headers['x-read']).toBe('12345');
    expect((await gateway.send(chunked('123456'))).status).toBe(413);
    expect(gateway.backend.seen.map(({ body }) => body)).toEqual(['12345']);
  });

  test('that is too long to read goes on unharmed', async () => {
    const gateway = await withPhases({
      access: async ({ request }) => ((await request.tryReadBody(1000)) ? reply(200, 'read') : undefined),
    });
    const body = 'abcdefg'.repeat(50_000);
    await gateway.send(chunked(body));
    expect(gateway.backend.last().body).toBe(body);
  });

  test('can be limited and transformed while it streams', async () => {
    const doubling = () =>
      new Transform({ transform: (chunk, _encoding, done) => done(null, Buffer.concat([chunk, chunk])) });
    const gateway = await withPhases({
      access({ request }) {
        request.limitBody(100_000);
        request.transformBody(doubling());
      },
    });
    await gateway.send({ method: 'POST', body: 'x' });
    expect(gateway.backend.last().body).toBe('xx');
    expect((await gateway.send(chunked('x'.repeat(100_001)))).status).toBe(413);
  });
});

test('an inner request passes through the routes, to a bounded depth', async () => {
  const gateway = await withPhases({
    async access(ctx) {
      if (ctx.request.path === '/plain') return undefined;
      const { status, body } = await ctx.subrequest({ target: ctx.request.path === '/loop' ? '/loop' : '/plain' });
      return reply(status, `inner: ${body}`);
    },
  });
  expect(await gateway.send('/outer')).toMatchObject({ status: 200, body: 'inner: hello' });
  expect((await gateway.send('/loop')).status).toBe(500);
});

test('an instance survives unrelated edits, and is disposed of after its last request', async () => {
  const events = [];
  const held = [];
  const { upstream } = await startServer((_, response) => held.push(response));
  const tracked = plugin(
    'tracked',
    0,
    ({ n }) => events.push(`create ${n}`) && { dispose: () => void events.push(`dispose ${n}`) },
  );
  const route = (n, priority) => entity('routes', 'r', { uri: '/', priority, upstream, plugins: { tracked: { n } } });
  const gateway = await startEngine([route(1, 0)], { plugins: [tracked] });
  const pending = gateway.send();
  await expect.poll(() => held.length).toBe(1);
  gateway.engine.apply([route(1, 5), route(2, 5)]);
  await tick();
  expect(events).toEqual(['create 1', 'create 2']);
  held[0].end();
  await pending;
  await expect.poll(() => events.at(-1)).toBe('dispose 1');
});

test('a shared credential belongs to the older consumer, and passes on when that one goes', async () => {
  const backend = await startBackend();
  const holder = (username, createdAt) =>
    entity('consumers', username, { username, plugins: { login: { key: 'k' } } }, { createdAt });
  const route = entity('routes', 'r', { uri: '/', upstream: backend.upstream, plugins: { login: {} } });
  const gateway = await startEngine([route, holder('new', 2), holder('old', 1)], { plugins: [login] });
  await gateway.send('/?key=k');
  gateway.engine.apply([{ kind: 'consumers', id: 'old' }]);
  await gateway.send('/?key=k');
  expect(backend.seen.map(({ headers }) => headers['x-consumer-username'])).toEqual(['old', 'new']);
});

test("a request's start time is the same at each reading", async () => {
  const access = (ctx) => {
    const first = ctx.startedAt;
    const clock = vi.spyOn(Date, 'now').mockReturnValue(first + 5000);
    const second = ctx.startedAt;
    clock.mockRestore();
    return reply(200, String(second - first));
  };
  expect((await (await withPhases({ access })).send()).body).toBe('0');
});

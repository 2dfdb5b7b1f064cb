import { buildSchema, graphql } from 'graphql';
import { describe, expect, it } from 'vitest';
import { startBackend } from '../../support/backend.ts';
import { startGateway, startRoute } from '../../support/gateway.ts';

const ask = (query, more = {}, headers = {}) => ({
  method: 'POST',
  path: '/graphql',
  headers: { 'content-type': 'application/json', ...headers },
  body: JSON.stringify({ query, ...more }),
});
const costOf = async ({ send }, ...request) => Number((await send(ask(...request))).headers['x-graphql-query-cost']);

describe('graphql-limit-count', () => {
  const quota = { count: 1e6, time_window: 600 };

  it.each(['fixed', 'sliding'])('charges a query its depth in a %s window', async (window_type) => {
    const gateway = await startRoute({ 'graphql-limit-count': { count: 5, time_window: 1e6, window_type } });
    const deep = ask('{ a { ...f } } fragment f on A { b { ... on B { c } } }');
    const seen = [];
    for (const request of [deep, deep, ask('{ a { b } }'), ask('{ a }')])
      seen.push((await gateway.send(request)).status);
    expect(seen).toEqual([200, 503, 200, 503]);
  });

  it('refuses what it cannot price, and what is too dear', async () => {
    const gateway = await startRoute({ 'graphql-limit-count': { ...quota, cost_strategy: 'complexity', max_cost: 4 } });
    const doubling = [...Array(40).keys()].map((at) => `fragment f${at} on A { ...f${at + 1} ...f${at + 1} }`);
    for (const [request, status, words] of [
      ['/graphql', 405, 'Not Allowed'],
      [ask('{'), 400, 'failed to parse'],
      [ask(undefined), 400, 'is nil'],
      [ask('{ ...f } fragment f on A { ...f }'), 400, 'cycles'],
      [ask(`{ ...f0 } ${doubling.join(' ')}`), 400, 'too many'],
      [ask('query a { a } query b { a b c }'), 403, 'cost 5 exceeds'],
      [ask('query a { a } query b { a b c }', { operationName: 'a' }), 200, 'hello'],
    ]) {
      expect(await gateway.send(request)).toMatchObject({ status, body: expect.stringContaining(words) });
    }
  });

  it("weighs fields by the service's decorations, with the schema of a real server", async () => {
    const schema = buildSchema(`
      interface Node { id: ID }
      type Book implements Node { id: ID, reviews(first: Int): [Review!]! }
      type Review { text: String }
      type Query { books(first: Int = 7): [Book!]!, node: Node }`);
    const backend = await startBackend(async ({ body }) => ({
      body: JSON.stringify(await graphql({ schema, source: JSON.parse(body).query })),
    }));
    const decorations = [
      { field_path: 'Query.books', mul_arguments: ['first'] },
      { field_path: 'Book.reviews', mul_arguments: ['first'], add_value: 2 },
      { field_path: 'Query.books.reviews', add_value: 3 },
    ].map((one, at) => ({ id: `s/graphql_cost_decorations/${at}`, ...one }));
    const document = (cost_strategy) => ({
      routes: [{ id: 'r', uri: '/*', service_id: 's' }],
      services: [
        { id: 's', upstream: backend.upstream, plugins: { 'graphql-limit-count': { ...quota, cost_strategy } } },
        ...decorations,
      ],
    });
    const gateway = await startGateway(document('node_quantifier'));
    expect(gateway.problems()).toEqual([]);
    const nested = '{ books(first: 10) { reviews(first: 5) { text } } }';
    expect(await costOf(gateway, nested, {}, { authorization: 'mine' })).toBe(1 + 10 * 3 + 1);
    expect(backend.seen[0].headers.authorization).toBeUndefined();
    expect(await costOf(gateway, '{ node { ... on Book { reviews(first: 5) { text } } } }')).toBe(2 + 1);
    gateway.apply(document('complexity'));
    expect(await costOf(gateway, nested)).toBe(1 + 1 + 10 * (3 + 5) + 1);
    const counted = 'query ($n: Int = 20) { books(first: $n) { id } }';
    expect(await costOf(gateway, counted, { variables: { n: 30 } })).toBe(30 + 3);
    expect(await costOf(gateway, counted)).toBe(20 + 3);
    expect(await costOf(gateway, '{ books { id } }')).toBe(7 + 3);
    expect(await costOf(gateway, '{ books(first: -9) { id } }')).toBe(1 + 3);
    backend.answer = { status: 500 };
    gateway.apply(document('node_quantifier'));
    expect((await gateway.send(ask(nested))).json.message).toContain('failed to introspect');
  });
});

describe('graphql-proxy-cache', () => {
  it.each([{}, { cache_strategy: 'memory', cache_zone: 'memory_cache' }])(
    'caches queries until a purge, with %o',
    async (config) => {
      const backend = await startBackend();
      const { send } = await startGateway({
        routes: [
          { id: 'r', uri: '/graphql', upstream: backend.upstream, plugins: { 'graphql-proxy-cache': config } },
          { id: 'purge', uri: '/apisix/*', plugins: { 'public-api': {} } },
        ],
      });
      const outcomes = async (...requests) => {
        const seen = [];
        for (const request of requests) seen.push((await send(request)).headers['apisix-cache-status']);
        return seen.join(' ');
      };
      const [query, mutation, get] = [ask('{ a }'), ask('query a { a } mutation b { b }'), '/graphql?query=%7Ba%7D'];
      expect(await outcomes(query, query, get, get, mutation, mutation)).toBe('MISS HIT MISS HIT BYPASS BYPASS');
      expect(await outcomes(ask('{ a }', { variables: { v: 1 } }), ask('{ a }', {}, { authorization: 'other' }))).toBe(
        'MISS MISS',
      );
      const key = (await send(query)).headers['apisix-cache-key'];
      const purge = {
        method: 'PURGE',
        path: `/apisix/plugin/graphql-proxy-cache/${config.cache_strategy ?? 'disk'}/r/${key}`,
      };
      expect([(await send(purge)).status, (await send(purge)).status]).toEqual([200, 404]);
      expect(await outcomes(query, get)).toBe('MISS HIT');
    },
  );
});

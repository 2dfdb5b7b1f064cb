import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { capture, pathsOf } from '../../src/engine/router/path-pattern.ts';
import { Router } from '../../src/engine/router/router.ts';
import { entity } from '../support/engine.ts';

const parseUri = (uri) => pathsOf({ uri })[0];
const route = (id, value, origin?) => ({ entity: entity('routes', id, value, origin) });
const winner = (router, host, path, method = 'GET') =>
  router.match({ request: { host, path, method } }, false)?.route.entity.id;

function routerOf(values) {
  const router = new Router();
  for (const [id, value] of Object.entries(values)) router.set(route(id, value));
  return router;
}

describe('order', () => {
  test('an exact path, then parameters, then prefixes from the longest, each falling through', () => {
    const uris = ['/a/b/c', '/a/b/:x', '/a/:y/c', '/a/b/c*', '/a/b/*', '/a/:y/*', '/a/*', '/*'];
    for (let failing = 0; failing <= uris.length; failing++) {
      const router = routerOf(
        Object.fromEntries(uris.map((uri, at) => [uri, { uri, methods: [at < failing ? 'PUT' : 'GET'] }])),
      );
      expect(winner(router, 'h', '/a/b/c')).toBe(uris[failing]);
    }
  });

  test('an Exact path beats the same Prefix, and a last resort loses to any host', () => {
    const router = routerOf({
      a: { paths: [{ type: 'segments', path: '/x/' }] },
      b: { paths: [{ type: 'exact', path: '/x' }] },
      c: { host: 'h', uri: '/*', last_resort: true },
    });
    expect(['/x', '/x/', '/x/y', '/xy'].map((path) => winner(router, 'h', path))).toEqual(['b', 'a', 'a', 'c']);
  });

  test('a wildcard covers one label only when the route says so', () => {
    const router = routerOf({
      one: { host: '*.x.test', uri: '/', one_label_wildcards: true, priority: 1 },
      any: { host: '*.X.test', uri: '/' },
    });
    expect(['a.x.test', 'b.a.x.test', 'x.test'].map((host) => winner(router, host, '/'))).toEqual([
      'one',
      'any',
      undefined,
    ]);
  });

  test('a star in the middle spans slashes, and one inside a segment ends the pattern', () => {
    const router = routerOf({ middle: { uri: '/a/*/z' }, inside: { uri: '/b*/z' } });
    expect(['/a/1/2/z', '/a/1/zz', '/bee'].map((path) => winner(router, 'h', path))).toEqual([
      'middle',
      undefined,
      'inside',
    ]);
  });

  test('a parameter needs a segment that is not empty', () => {
    expect(winner(routerOf({ user: { uri: '/user/:id' }, rest: { uri: '/*' } }), 'h', '/user/')).toBe('rest');
  });
});

test('a route of many hosts and many paths is filed once for each path', () => {
  const many = (name) => Array.from({ length: 3000 }, (_, at) => name(at));
  const router = routerOf({
    wide: { hosts: many((at) => `h${at}`), uris: many((at) => `/p${at}`) },
    above: { host: 'h1', uri: '/p1', priority: 1 },
    below: { host: 'h1', uri: '/*' },
  });
  expect([...router.indexedRoutes()].map(({ candidates }) => candidates.length)).toEqual([3000, 1, 1]);
  expect(['/p1', '/p2', '/q'].map((path) => winner(router, 'h1', path))).toEqual(['above', 'wide', 'below']);
  expect(router.fitting('h2999', '/p2999')).toMatchObject([{ host: 'h2999' }]);
  router.delete('wide');
  expect([winner(router, 'h1', '/p2'), winner(router, 'h2', '/p2')]).toEqual(['below', undefined]);
});

test.each([
  ['/u/:id/x', '/u/7/x', 'id', '7'],
  ['/u/*', '/u/a/b', ':ext', 'a/b'],
  ['/u/:id/*rest', '/u/7/a/b', 'rest', 'a/b'],
  ['/u/*mid/z/:n', '/u/a/b/z/4', 'n', '4'],
  ['/u/:id', '/u/7', 'other', undefined],
])('%s on %s captures %s', (uri, path, name, value) => {
  expect(capture(parseUri(uri), path, name)).toBe(value);
});

describe('against a plain reading of the rules', () => {
  const text = fc
    .array(fc.constantFrom('a', 'b', '/', '/', '*', ':', '%', '%25', '?', '#', '(', 'é'), { maxLength: 4 })
    .map((parts) => `/${parts.join('')}`);
  const value = fc.record({
    host: fc.constantFrom(undefined, 'a.x', '*.x', '*x', '*'),
    paths: fc.tuple(fc.record({ type: fc.constantFrom('exact', 'prefix'), path: text })),
    priority: fc.integer({ min: 0, max: 2 }),
    methods: fc.subarray(['GET', 'PUT']),
  });
  const edits = fc.array(fc.tuple(fc.integer({ min: 10, max: 99 }).map(String), fc.option(value)), {
    maxLength: 200,
    size: 'max',
  });

  function expected(routes, host, path) {
    const rank = ([
      ,
      {
        host: pattern,
        paths: [own],
        priority,
      },
    ]) => [
      pattern === undefined ? -1 : pattern.startsWith('*') ? pattern.length : 99,
      own.type === 'exact' ? 99 : own.path.length,
      priority,
    ];
    const fits = ([
      ,
      {
        host: pattern = '*',
        paths: [own],
        methods,
      },
    ]) =>
      (pattern.startsWith('*') ? host.endsWith(pattern.slice(1)) : host === pattern) &&
      (own.type === 'exact' ? path === own.path : path.startsWith(own.path)) &&
      (methods.length === 0 || methods.includes('GET'));
    const compare = (a, b) =>
      rank(b)
        .map((one, at) => one - rank(a)[at])
        .find(Boolean) ?? a[0] - b[0];
    return [...routes].filter(fits).sort(compare)[0]?.[0];
  }

  test('after any edits, with any characters in literal paths', () => {
    fc.assert(
      fc.property(
        edits,
        fc.array(fc.tuple(fc.constantFrom('a.x', 'b.x', 'ax', 'y'), text), { minLength: 8 }),
        (changes, requests) => {
          const router = new Router();
          const routes = new Map();
          for (const [id, next] of changes) {
            if (next) router.set(route(id, routes.set(id, next).get(id)));
            else if (routes.delete(id)) router.delete(id);
            winner(router, ...requests[0]);
          }
          for (const [host, path] of requests) expect(winner(router, host, path)).toBe(expected(routes, host, path));
        },
      ),
      { numRuns: 30 },
    );
  });

  test('paths that hosts share are tried in the order of paths that each has a copy of', () => {
    const pathOf = (...segments) =>
      fc.array(fc.constantFrom(...segments), { maxLength: 3 }).map((parts) => `/${parts.join('/')}`);
    const uri = fc.oneof(
      { arbitrary: pathOf('a', 'a', 'b', ':x', ':long', '*', 'a*', ''), weight: 9 },
      { arbitrary: fc.constant('*'), weight: 1 },
    );
    const literal = fc.record({ type: fc.constantFrom('exact', 'prefix', 'segments'), path: pathOf('a', 'b', '') });
    const match = fc.oneof(
      fc.record({ uris: fc.array(uri, { minLength: 1, maxLength: 4 }) }),
      fc.record({ paths: fc.array(literal, { minLength: 1, maxLength: 3 }) }),
      fc.record({ path_regex: fc.constantFrom('/', '/a', '/a/.', '/[ab]/b') }),
    );
    const rest = fc.record({
      hosts: fc.subarray(['a.x', 'b.x', '*.x', '*'], { minLength: 1 }),
      isWide: fc.boolean(),
      priority: fc.integer({ min: 0, max: 1 }),
      methods: fc.subarray(['GET', 'PUT']),
      one_label_wildcards: fc.boolean(),
      last_resort: fc.constantFrom(false, false, true),
      owns_hosts: fc.constantFrom(false, false, false, false, true),
    });
    const padding = Array.from({ length: 33 }, (_, at) => `h${at}`);
    const wide = fc.tuple(match, rest).map(([paths, { isWide, hosts, ...more }]) => {
      return { ...paths, ...more, hosts: isWide ? [...hosts, ...padding] : hosts };
    });
    const history = fc.array(fc.tuple(fc.nat(40).map(String), fc.option(wide)), { maxLength: 80, size: 'max' });
    const asked = fc.array(fc.tuple(fc.constantFrom('a.x', 'c.x', 'd.c.x', 'h1'), pathOf('a', 'b', 'ab', '')), {
      minLength: 30,
    });
    fc.assert(
      fc.property(history, asked, (changes, requests) => {
        const routers = [Infinity, 0, 300].map((spareCopies) => new Router(undefined, spareCopies));
        for (const [id, next] of changes)
          for (const router of routers) next ? router.set(route(id, next)) : router.delete(id);
        for (const [host, path] of requests) {
          const [copied, ...others] = routers.map((router) => [
            winner(router, host, path),
            ...router.fitting(host, path).map((one) => `${one.route.entity.id} ${one.host} ${one.pattern.text}`),
          ]);
          expect(others).toEqual([copied, copied]);
        }
      }),
      { numRuns: Number(process.env.RUNS ?? 40) },
    );
  });

  test('no uri makes the router throw', () => {
    fc.assert(
      fc.property(fc.array(fc.oneof(text, fc.string())), text, (uris, path) => {
        const router = routerOf({ ...uris.map((uri) => ({ uri, methods: ['PUT'] })), all: { uri: '/*' } });
        expect(winner(router, 'h', path)).toBe('all');
      }),
    );
  });
});

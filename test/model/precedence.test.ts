import fc from 'fast-check';
import { expect, test } from 'vitest';
import { judgeRoutes, matchKeys } from '../../src/controller/reconcile/shadows.ts';
import { Router } from '../../src/engine/router/router.ts';
import { compareRoutes } from '../../src/model/precedence.ts';
import { HeaderList } from '../../src/sdk/index.ts';
import { entity } from '../support/engine.ts';

const RUNS = { seed: 15, numRuns: 300 };
const HOSTS = ['a.test', 'b.a.test', 'c.b.a.test', 'other'];
const PATHS = ['/', '/a', '/a/', '/a/b', '/a/b/c', '/ab', '/x/b'];
const literal = (type, path) => ({ paths: [{ type, path }] });

const plainPaths = [
  ...['/a', '/a/b', '/a/:x', '/a/:y', '/:x/b', '/a*', '/a/*', '/a/*rest', '/a/*/c', '/*'].map((uri) => ({ uri })),
  ...['/', '/a', '/a/', '/a/b'].flatMap((path) => [literal('exact', path), literal('segments', path)]),
];
const regexes = [{ path_regex: '/A.*' }, { full_path_regex: '/a/.*' }, { full_path_regex: '/a' }];

const routesOf = (paths) =>
  fc
    .array(
      fc.record({
        path: fc.constantFrom(...paths),
        host: fc.constantFrom(undefined, 'a.test', '*.a.test', '*.test'),
        priority: fc.constantFrom(undefined, undefined, 1),
        specificity: fc.constantFrom(undefined, [0, 1], [1, 0]),
        methods: fc.constantFrom(undefined, undefined, ['GET']),
        headers: fc.constantFrom(undefined, undefined, [{ name: 'x', type: 'exact', value: '1' }]),
        last_resort: fc.constantFrom(undefined, undefined, undefined, true),
        one_label_wildcards: fc.boolean(),
        createdAt: fc.nat(2),
      }),
      { minLength: 10, maxLength: 40 },
    )
    .map((all) =>
      all.map(({ path, createdAt, ...rest }, at) => entity('routes', `r${at}`, { ...path, ...rest }, { createdAt })),
    );

function routerOf(entities) {
  const router = new Router();
  for (const one of entities) router.set({ entity: one });
  return router;
}

const requests = HOSTS.flatMap((host) =>
  PATHS.flatMap((path) =>
    ['GET', 'PUT'].flatMap((method) =>
      [[], ['x', '1']].map((raw) => ({ request: { host, path, method, headers: HeaderList.fromRaw(raw) } })),
    ),
  ),
);

// Regexes rank among themselves by priority and beside prefixes by length, which makes no total order.
test('the router tries routes in the order of the comparator', () => {
  fc.assert(
    fc.property(routesOf(plainPaths), fc.constantFrom(...HOSTS), fc.constantFrom(...PATHS), (entities, host, path) => {
      const tried = routerOf(entities).fitting(host, path);
      const ids = (list) => list.map(({ route }) => route.entity.id);
      expect(ids(tried)).toEqual(ids(tried.toSorted(compareRoutes)));
    }),
    RUNS,
  );
});

test('of any two routes, regexes too, the router tries first the one that the comparator prefers', () => {
  fc.assert(
    fc.property(routesOf([...plainPaths, ...regexes, ...regexes]), (entities) => {
      for (let at = 1; at < entities.length; at++) {
        const [first, second] = routerOf(entities.slice(at - 1, at + 1)).fitting('a.test', '/a/b');
        if (second) expect(compareRoutes(first, second)).toBeLessThan(0);
      }
    }),
    RUNS,
  );
});

test('a route that is said never to match wins no request', () => {
  let warned = 0;
  fc.assert(
    fc.property(routesOf([...plainPaths, ...regexes]), (entities) => {
      const all = entities.map((one) => ({ entity: one }));
      const keys = new Map(all.map((one) => [one, matchKeys(one)]));
      const loses = (one, key) => judgeRoutes(all.filter((other) => keys.get(other).includes(key)))(one);
      const shadowed = all.filter((one) => keys.get(one).every((key) => loses(one, key)));
      const router = routerOf(entities);
      const winners = new Set(requests.map((ctx) => router.match(ctx, false)?.route.entity));
      warned += shadowed.length;
      expect(shadowed.filter((one) => winners.has(one.entity))).toEqual([]);
    }),
    RUNS,
  );
  expect(warned).toBeGreaterThan(100);
});

test('routes compete only on a listener that they share', () => {
  const keysOn = (listeners) => matchKeys({ entity: entity('routes', 'r', { uri: '/a', listeners }) });
  expect([keysOn(undefined), keysOn(['one', 'two'])]).toEqual([
    ['/a on any host'],
    ['/a on any host of listener one', '/a on any host of listener two'],
  ]);
});

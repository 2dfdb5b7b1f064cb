import { expect, it } from 'vitest';
import { apisixRoute, createdIn, custom, ingress, ingressRule, item, service } from '../support/objects.ts';
import { startReconciler } from '../support/reconciler.ts';

const old = (match, rest = {}) => apisixRoute('old', rest, match, createdIn(2020));
const young = (match, rest = {}) => apisixRoute('young', rest, match, createdIn(2021));
const site = (year, ...rules) => ingress(`site-${year}`, { rules }, createdIn(year));
const stream = (name, protocol) =>
  custom('ApisixRoute', name, {
    stream: [{ name: 's', protocol, match: { ingressPort: 53 }, backend: { serviceName: 'web', servicePort: 80 } }],
  });
const wildcard = { hosts: ['*.a.test'], paths: ['/*'] };
const many = (name) => Array.from({ length: 3000 }, (_, at) => name(at));
const wide = { hosts: many((at) => `h${at}.test`), paths: many((at) => `/p${at}`) };

it.each([
  [
    'the same match',
    old({}),
    young({}),
    'never matches: ApisixRoute default/old (spec.http[0]) takes /main on any host first',
  ],
  ['fewer conditions', old({}), young({ methods: ['GET'] }), 'never matches'],
  ['the same conditions', old({ methods: ['GET', 'PUT'] }), young({ methods: ['PUT', 'GET'] }), 'never matches'],
  ['a higher priority', young({}, { priority: 1 }), old({}), 'default/young'],
  ['another name for a parameter', old({ paths: ['/:a'] }), young({ paths: ['/:bc'] }), 'never matches'],
  ['one of two paths', old({}), young({ paths: ['/main', '/other'] }), 'is partly shadowed'],
  ['a star over a Prefix', old(wildcard), site(2021, ingressRule('*.a.test')), 'never matches'],
  [
    'a Prefix over a star',
    site(2020, ingressRule('a.test', '/a')),
    young({ hosts: ['a.test'], paths: ['/a/*'] }),
    'never matches',
  ],
  ['the same port', stream('a', 'TCP'), stream('b', 'TCP'), 'takes tcp port 53 first'],
  ['the same 3,000 hosts and paths', old(wide), young(wide), 'takes /p0 on h0.test and 2999 more hosts'],
  ['3,000 other hosts', old(wide), young({ ...wide, hosts: many((at) => `o${at}.test`) }), undefined],
  ['more conditions', old({ methods: ['GET'] }), young({}), undefined],
  ['another host', old({ hosts: ['a.test'] }), young({}), undefined],
  ['a wildcard of one label', site(2020, ingressRule('*.a.test')), young(wildcard), undefined],
  [
    'an Exact path beside a Prefix',
    site(2020, ingressRule('a.test', '/a', 'Exact')),
    site(2021, ingressRule('a.test', '/a')),
    undefined,
  ],
  ['status 0', item('routes', { id: 'r', uri: '/main', status: 0, plugins: {} }), young({}), undefined],
  ['the other transport', stream('a', 'TCP'), stream('b', 'UDP'), undefined],
])('a first route with %s', (_, first, second, warning) => {
  const world = startReconciler([service('web'), second, first]);
  expect([world.problems(first), world.problems(second)]).toEqual([
    [],
    warning ? [expect.stringContaining(warning)] : [],
  ]);
});

it('keeps the warning current, and emits no entity for it', () => {
  const world = startReconciler([service('web'), young({})]);
  expect(world.apply(old({})).changed).toEqual(['routes ApisixRoute/default/old/main']);
  expect(world.problems(young({}))).toHaveLength(1);
  expect(world.apply(old({}, { websocket: true })).reports).toEqual([]);
  expect(world.remove(old({})).reports).toMatchObject([{ gone: true }, { problems: [] }]);
});

import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeRecord } from '../../src/admin/store/record.ts';
import { excessOf, MAX_DEPTH, MAX_WEIGHT } from '../../src/base/bounds.ts';
import { validate } from '../../src/base/validate.ts';
import { review } from '../../src/controller/admission/review.ts';
import { KINDS } from '../../src/kinds/index.ts';
import { trimResource } from '../../src/kube/trim.ts';
import { ResourceCache } from '../../src/sources/cache.ts';
import { parseManifests } from '../../src/sources/files/parse.ts';
import { apisixRoute, custom, service } from '../support/objects.ts';
import { startReconciler } from '../support/reconciler.ts';
import { recordingLog } from './support.ts';

const nest = (depth) => `${'['.repeat(depth)}1${']'.repeat(depth)}`;
/** As JSON, with lists this deep in place of the string `DEEP`. */
const deepen = (value, depth) => JSON.stringify(value).replace('"DEEP"', nest(depth));
const parse = (text) => parseManifests(Buffer.from(text), 'f.yaml');
const routeWith = (x) => apisixRoute('r', { plugins: [{ name: 'cors', config: { x } }] });
/** Of `x`, below `spec`. */
const CONFIG_DEPTH = 6;
const TOO_DEEP = 'values under spec.http[0].plugins[0].config.x are nested more than 100 deep';

describe.each([
  ['the API server', (text) => trimResource(KINDS.ApisixRoute, JSON.parse(text)), 9000],
  ['a JSON file', (text) => parse(text).resources[0], 9000],
  ['a YAML file', (text) => parse(`--- !!map ${text}`).resources[0], 900],
])('from %s', (_, read, deepest) => {
  const serve = (depth) => {
    const resource = read(deepen(routeWith('DEEP'), depth));
    const world = startReconciler([service('web'), resource]);
    return { route: world.only('routes'), problems: world.problems(resource) };
  };

  test('an object at the bound serves', () => {
    const { route, problems } = serve(MAX_DEPTH - CONFIG_DEPTH);
    expect(JSON.stringify(route.plugins.cors.x)).toBe(nest(MAX_DEPTH - CONFIG_DEPTH));
    expect(problems).toEqual([]);
  });

  test.each([MAX_DEPTH - CONFIG_DEPTH + 1, deepest])('one with %i more levels is rejected, and closes', (depth) => {
    const { route, problems } = serve(depth);
    expect(route.closed).toContain(TOO_DEEP);
    expect(problems).toEqual([`error : ${TOO_DEEP}`]);
  });
});

test('an object that is too heavy closes its matches, and keeps no plugin config', () => {
  const bulk = 'x'.repeat(MAX_WEIGHT);
  const route = trimResource(KINDS.ApisixRoute, routeWith(bulk));
  const rule = trimResource(
    KINDS.ApisixGlobalRule,
    custom('ApisixGlobalRule', 'g', { plugins: [{ name: 'key-auth', config: { bulk } }] }),
  );
  const [item] = parse(JSON.stringify({ routes: [{ id: 1, uri: '/', plugins: { cors: { bulk } } }] })).resources;
  const world = startReconciler([route, rule, item]);
  const closed = [...world.values('routes'), world.only('global_rules')].map((one) => one.closed);
  expect(closed).toEqual(Array(3).fill(expect.stringContaining('spec takes more than 32 MiB')));
  expect(JSON.stringify([route, rule, item]).length).toBeLessThan(2000);
});

test('a deep status is dropped, and the spec stands', () => {
  const resource = trimResource(KINDS.ApisixRoute, JSON.parse(deepen({ ...apisixRoute('r'), status: 'DEEP' }, 9000)));
  expect(resource).toEqual(apisixRoute('r'));
});

test('a deep item of a file costs no other, and a deep Service is reported', () => {
  const items = {
    routes: [
      { id: 1, uri: '/a', desc: 'DEEP' },
      { id: 2, uri: '/b' },
    ],
  };
  const { resources, failed } = parse(deepen(items, 9000));
  expect([failed, ...resources.map(({ unreadable }) => unreadable)]).toEqual([
    false,
    expect.stringContaining('spec.desc'),
    undefined,
  ]);
  expect(parse(deepen(service('s', { ports: 'DEEP' }), 9000))).toMatchObject({
    resources: [],
    problems: [{ key: 'Service/default/s', cause: expect.stringContaining('spec.ports') }],
  });
});

test('a problem beside a deep value still gets a line', () => {
  const text = deepen({ ...routeWith('DEEP'), spce: {} }, 9000);
  expect(parse(`\n${text}`).problems).toMatchObject([{ field: 'spce', line: 2 }]);
});

test("the webhook refuses a deep object of ours, and lets another controller's pass", () => {
  const { reconciler } = startReconciler([service('web')], { fromFiles: false });
  const ask = (ingressClassName) => {
    const object = JSON.parse(deepen(routeWith('DEEP'), 9000));
    Object.assign(object.spec, { ingressClassName });
    const request = { uid: 'u', operation: 'CREATE', object };
    return review({ apiVersion: 'admission.k8s.io/v1', kind: 'AdmissionReview', request }, (one) =>
      reconciler.preview(one),
    ).response;
  };
  expect(ask('apisix')).toMatchObject({ allowed: false, status: { message: TOO_DEEP } });
  expect(ask('other')).toEqual({ uid: 'u', allowed: true });
});

test("a deep record in the Admin API's store is damaged, and keeps its match", () => {
  const record = {
    version: 1,
    kind: 'routes',
    id: 'r',
    createdIndex: 1,
    modifiedIndex: 1,
    value: { uri: '/', x: 'DEEP' },
  };
  const { fault, object } = decodeRecord(deepen(record, 9000), undefined);
  expect(fault.cause).toContain('nested more than 100 deep');
  expect(structuredClone(object.value).uri).toBe('/');
});

test('a value is refused exactly when it is too deep, and what is kept of it is not', () => {
  const depthOf = (value) =>
    value && typeof value === 'object' ? Math.max(-1, ...Object.values(value).map(depthOf)) + 1 : 0;
  fc.assert(
    fc.property(fc.jsonValue(), fc.array(fc.boolean(), { minLength: 94, maxLength: 104 }), (core, layers) => {
      const value = layers.reduce((inner, isList) => (isList ? [0, inner] : { inner }), core);
      const excess = excessOf(value, 'spec');
      expect(excess !== undefined).toBe(depthOf(value) > MAX_DEPTH);
      if (excess) expect(depthOf(excess.readable)).toBe(MAX_DEPTH);
    }),
  );
});

test('a listener of the cache that fails costs no other listener', () => {
  const [log, heard] = [recordingLog(), []];
  const cache = new ResourceCache(log);
  cache.subscribe(() => JSON.parse('{'));
  cache.subscribe((key) => heard.push(key));
  cache.set(service('s'));
  cache.delete('Service/default/s');
  expect(heard).toEqual(['Service/default/s', 'Service/default/s']);
  expect(log.lines).toEqual(Array(2).fill(expect.stringMatching(/^error .*Service\/default\/s/)));
});

test('validation finds repeats among very many items, whatever the order of their members', () => {
  const schema = { type: 'array', uniqueItems: true };
  const many = Array.from({ length: 200_000 }, (_, index) => (index % 2 ? index - 1 : `${index}`));
  expect(validate(schema, many).ok).toBe(true);
  expect(validate(schema, [{ a: 1, b: 2 }, 0, { b: 2, a: 1 }]).faults).toEqual([
    { field: '', cause: 'must NOT have duplicate items (items ## 0 and 2 are identical)' },
  ]);
  expect(validate({ ...schema, items: { enum: ['GET'] } }, many).faults.map(({ field }) => field)).toEqual(
    Array.from({ length: 10 }, (_, index) => `[${index}]`),
  );
});

describe('aliases and merge keys', () => {
  const times = (count, write) => Array.from({ length: count }, (_, index) => write(index));
  const causes = (text) => parse(text).problems.map(({ cause }) => cause);

  test('thousands of routes may share long defaults', () => {
    const defaults = `x-d: &d {plugins: {ip-restriction: {whitelist: [${times(300, (n) => `10.0.${n}.0/24`)}]}}}`;
    const { resources, problems } = parse(
      `${defaults}\nroutes:\n${times(3000, (n) => `- {<<: *d, id: ${n}, uri: /r${n}}\n`).join('')}`,
    );
    expect(problems).toEqual([]);
    expect(resources[2999].spec.plugins['ip-restriction'].whitelist).toHaveLength(300);
  });

  const smallValues = (count) =>
    `x-a: &a [${times(250, () => '[]')}]\nx-b: [${times(count, () => '*a')}]\nroutes: []\n`;
  const padding = (length) => `#${'x'.repeat(length)}\n`;

  test.each([
    ['small values by the million', smallValues(100_000) + padding(2_000_000), 'aliases expand the document'],
    ['many documents that each pass', `${smallValues(400)}${padding(9000)}---\n`.repeat(40), 'aliases expand the file'],
    [
      'merges of a wide map',
      `a: &a {${times(5000, (n) => `k${n}: 1`)}}\nb: [${times(5000, () => '{<<: *a}')}]`,
      'merge keys copy too many',
    ],
    ['a map that holds itself', 'a: &a {b: *a, c: *a}', 'aliases expand the document'],
  ])('%s are refused', (_, text, cause) => {
    expect(causes(text)).toEqual([expect.stringContaining(cause)]);
  });

  test('a line is found through merges of merges', () => {
    const layers = times(4, (n) => `x-${n + 1}: &m${n + 1} {<<: [${times(90, () => `*m${n}`)}]}`).join('\n');
    const text = `x-0: &m0\n  name: s\n  lables: {}\n${layers}\napiVersion: v1\nkind: Service\nmetadata: *m4\n`;
    expect(parse(text).problems).toMatchObject([{ field: 'metadata.lables', line: 3 }]);
  });
});

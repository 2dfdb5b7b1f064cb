import { afterEach, describe, expect, test, vi } from 'vitest';
import { MAX_FILE_BYTES } from '../../src/base/read-bounded.ts';
import { keyOf } from '../../src/model/resource.ts';
import { parseManifests } from '../../src/sources/files/parse.ts';
import { documents, serviceYaml } from './support.ts';

const parse = (text, options?) => parseManifests(Buffer.from(text), 'f.yaml', options);
const keys = (text) => parse(text).resources.map(keyOf);
const problems = (text) => parse(text).problems.map((p) => `${p.severity} ${p.line} ${p.field}: ${p.cause}`);
const route = (spec) => `apiVersion: apisix.apache.org/v2\nkind: ApisixRoute\nmetadata: {name: r}\nspec:\n  ${spec}\n`;
const specOf = (text) => parse(text).resources[0].spec;
const secret = (rest) => `apiVersion: v1\nkind: Secret\nmetadata: {name: s}\n${rest}\n`;

describe('Kubernetes objects', () => {
  test.each([
    ['yes', true],
    ['Off', false],
    ['n', false],
    ['"yes"', 'yes'],
    ['yEs', 'yEs'],
    ['2024-01-02', '2024-01-02'],
    ['2024-01-02T03:04:05Z', '2024-01-02T03:04:05Z'],
    ['1:30', '1:30'],
    ['0755', 493],
    ['089', 89],
    ['-0x1f', -31],
    ['1_000', 1000],
    ['1e3', 1000],
    ['.5', 0.5],
    ['1.2.3', '1.2.3'],
    ['!!str 5', '5'],
    ['!!binary aGk=', 'hi'],
  ])('reads %s as kubectl does', (written, value) => {
    expect(specOf(route(`v: ${written}`))).toEqual({ v: value });
  });

  test('expands anchors and merge keys into values that share nothing', () => {
    const spec = specOf(route('a: &a {p: [1], q: 2}\n  b: {<<: *a, q: 3}'));
    expect(spec).toEqual({ a: { p: [1], q: 2 }, b: { p: [1], q: 3 } });
    expect(spec.b.p).not.toBe(spec.a.p);
  });

  test("drops null members, except inside a plugin's config", () => {
    const spec = specOf(route('a:\n  plugins: [{name: p, config: ~}, {name: q, config: {const: null}}]'));
    expect(spec).toEqual({ plugins: [{ name: 'p' }, { name: 'q', config: { const: null } }] });
  });

  test('removes __proto__ members', () => {
    const json = '{"routes":[{"id":1,"__proto__":{"bad":1}}]}';
    for (const text of [route('id: 1\n  __proto__: {bad: 1}'), json]) {
      expect(Object.getOwnPropertyNames(specOf(text))).toEqual(['id']);
      expect(specOf(text).bad).toBeUndefined();
    }
  });

  test('keeps only what is used', () => {
    const [ingress, pod] = parse(`kind: List
items:
- apiVersion: networking.k8s.io/v1
  kind: Ingress
  metadata:
    name: i
    creationTimestamp: 2025-03-09T08:15:00Z
    managedFields: [{manager: kubectl}]
    annotations: {a: b, kubectl.kubernetes.io/last-applied-configuration: "{}"}
  spec: {anything: 1}
  status: {loadBalancer: {}, other: 1}
- {apiVersion: v1, kind: Pod, metadata: {name: p, uid: u, labels: {v: "1"}}, spec: {containers: []}}
`).resources;
    expect(ingress).toEqual({
      apiVersion: 'networking.k8s.io/v1',
      kind: 'Ingress',
      metadata: { name: 'i', namespace: 'default', creationTimestamp: '2025-03-09T08:15:00Z', annotations: { a: 'b' } },
      spec: { anything: 1 },
      status: { loadBalancer: {} },
    });
    expect(pod).toEqual({
      apiVersion: 'v1',
      kind: 'Pod',
      metadata: { name: 'p', namespace: 'default', labels: { v: '1' } },
    });
  });

  test('gives the items of a typed list their kind, and a cluster-scoped kind no namespace', () => {
    const list =
      'apiVersion: networking.k8s.io/v1\nkind: IngressClassList\nitems: [{metadata: {name: c, namespace: x}}]';
    expect(keys(list)).toEqual(['IngressClass//c']);
  });

  test('folds stringData into data', () => {
    const { data } = parse(secret('data: {a: YQ==, b: Yg==}\nstringData: {b: é}')).resources[0];
    expect(data).toEqual({ a: 'YQ==', b: 'w6k=' });
  });

  test('leaves the text of a ConfigMap as it is', () => {
    const text = 'apiVersion: v1\nkind: ConfigMap\nmetadata: {name: a}\ndata: {ci: "${{ UNSET }}"}';
    expect(parse(text)).toMatchObject({ resources: [{ data: { ci: '${{ UNSET }}' } }], problems: [] });
  });

  test.each([
    'apiVersion: apps/v1\nkind: Deployment\nmetadata: {name: a}',
    'apiVersion: v1\nkind: Node\nmetadata: {name: a}',
    'apiVersion: v1\nkind: Endpoints\nmetadata: {name: a}',
    'apiVersion: serving.knative.dev/v1\nkind: Service\nmetadata: {name: a}',
    secret('type: helm.sh/release.v1'),
    '%YAML 1.1\n---\n# nothing\n...\n---\nnull\n--- {}',
  ])('passes over %j in silence', (text) => {
    expect(parse(text)).toMatchObject({ resources: [], problems: [], failed: false });
  });

  test.each([
    [
      route('a: 1').replace('ApisixRoute', 'ApisixRoutes'),
      'error 2 kind: unknown kind "ApisixRoutes"; did you mean "ApisixRoute"?',
    ],
    [route('a: 1').replace('v2', 'v2beta3'), 'error 1 apiVersion: "apisix.apache.org/v2beta3" is not served'],
    ['kind: Ingress\napiVersion: extensions/v1beta1', 'error 2 apiVersion: "extensions/v1beta1" is not served'],
    ['apiVersion: v1\nkind: service', 'did you mean "Service"?'],
    [serviceYaml('a').replace('spec', 'sepc'), 'error 6 sepc: unknown field; did you mean "spec"?'],
    [serviceYaml('a').replace('ports', 'prots'), 'error 7 spec.prots: unknown field; did you mean "ports"?'],
    [serviceYaml('123'), 'error 4 metadata.name: must be a string'],
    [secret('data: {a: hunter2!}'), 'error 4 data.a: is not base64'],
    [secret('stringData: {pin: 0123}'), 'error 4 stringData.pin: must be a string'],
  ])('rejects %j', (text, problem) => {
    expect(problems(text)).toEqual([expect.stringContaining(problem)]);
    expect(parse(text)).toMatchObject({ resources: [], failed: false });
  });

  test('takes an unquoted annotation, with a warning', () => {
    const text = route('a: 1').replace('{name: r}', '{name: r, annotations: {a.b/on: true}}');
    expect(parse(text).resources[0].metadata.annotations).toEqual({ 'a.b/on': 'true' });
    expect(problems(text)).toEqual([expect.stringContaining('warning 3 metadata.annotations.a.b/on')]);
  });
});

describe('files that fail', () => {
  test('names the line, and still gives the other documents', () => {
    const text = documents(serviceYaml('a'), 'kind: [half, typed\n', serviceYaml('b'));
    expect(parse(text)).toMatchObject({ failed: true, problems: [{ file: 'f.yaml', line: 10 }] });
    expect(keys(text)).toEqual(['Service/default/a', 'Service/default/b']);
  });

  test.each(['*hunter2', '!hunter2', '"hunter2'])('does not quote the value %s', (value) => {
    const found = problems(secret(`stringData:\n  password: ${value}`));
    expect(found).toEqual([expect.stringContaining('not valid YAML')]);
    expect(found[0]).not.toContain('hunter2');
  });

  test.each([
    [Buffer.from('{"a": "\x83\\ç"}', 'latin1'), 'not saved as UTF-8'],
    [serviceYaml('a').replace('kind: ', 'kind:\u00A0'), 'no-break space'],
    [`\`\`\`yaml\n${serviceYaml('a')}`, 'Markdown fence'],
    ['// routes\n{\n"routes": []\n}', 'JSON has no comments'],
  ])('names the likely slip in %j', (text, cause) => {
    expect(problems(text)).toEqual([expect.stringContaining(cause)]);
  });

  test('bounds aliases, nesting and size', () => {
    const levels = Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}, *a${n}]`);
    expect(problems(`a0: &a0 x\n${levels.join('\n')}`)).toEqual([expect.stringContaining('aliases expand')]);
    expect(problems('a: &a [*a]')).toEqual([expect.stringContaining('aliases expand')]);
    expect(problems(`a: ${'['.repeat(9000)}`)).toEqual([expect.stringContaining('nested more than 100')]);
    expect(problems('['.repeat(500) + ']'.repeat(500))).toEqual([expect.stringContaining('nested more than 100')]);
    const {
      problems: [large],
    } = parseManifests(Buffer.allocUnsafe(MAX_FILE_BYTES + 1), 'f');
    expect(large.cause).toContain('larger than 128 MiB');
  });

  test('bounds the list of problems', () => {
    const found = parse('oops\n---\n'.repeat(1005)).problems;
    expect(found).toHaveLength(1001);
    expect(found.at(-1).cause).toBe('5 more problems are not listed');
  });

  test('refuses a legacy code page in a value, but not in a comment', () => {
    const latin1 = (text) => Buffer.from(text, 'latin1');
    expect(keys(latin1(`# café\n${serviceYaml('a')}`))).toEqual(['Service/default/a']);
    expect(problems(latin1(route('v: café')))).toEqual([expect.stringMatching(/^error 5 .*not UTF-8/)]);
  });
});

test('parses only the documents that differ from the previous version', () => {
  const previous = parse(documents(serviceYaml('a'), serviceYaml('b')));
  const { resources } = parse(documents(serviceYaml('b'), serviceYaml('a', 81)), { previous });
  expect(resources[0]).toBe(previous.resources[1]);
  expect(resources[1].spec).toEqual({ ports: [{ port: 81 }] });
});

describe('standalone documents', () => {
  afterEach(() => vi.unstubAllEnvs());

  test('gives one resource for each item', () => {
    const text = `routes: [{id: 1, uri: /a}]
consumers:
  - username: ann
  - id: ann/credentials/key
plugin_metadata: [{id: http-logger}]
upstreams:
#END`;
    expect(keys(text)).toEqual([
      'routes//1',
      'consumers//ann',
      'credentials//ann/credentials/key',
      'plugin_metadata//http-logger',
    ]);
    expect(parse(text).resources[0]).toEqual({
      apiVersion: 'standalone',
      kind: 'routes',
      metadata: { name: '1', namespace: '' },
      spec: { id: 1, uri: '/a' },
    });
  });

  test('keeps a plugin that has no value, and y and n as text', () => {
    const spec = specOf('routes:\n- desc:\n  vars: [[arg_a, ==, n]]\n  plugins:\n    key-auth:\n');
    expect(spec).toEqual({ vars: [['arg_a', '==', 'n']], plugins: { 'key-auth': {} } });
  });

  test('gives an item with no id one that outlives reordering and a new upstream', () => {
    const [a, b, again] = keys('routes: [{uri: /a, upstream_id: 1}, {uri: /b}, {uri: /b}]');
    expect(new Set([a, b, again]).size).toBe(3);
    expect(keys('routes: [{uri: /b}, {upstream_id: 2, uri: /a}]')).toEqual([b, a]);
  });

  test('substitutes variables: in YAML the quotes decide the type, in JSON the value does', () => {
    vi.stubEnv('TEST_PORT', '81');
    const yaml =
      '# ${{TEST_UNSET}}\nroutes: [{a: ${{TEST_PORT}}, b: "${{ TEST_PORT }}", "${{TEST_UNSET:= h }}:1": on}]';
    expect(specOf(yaml)).toEqual({ a: 81, b: '81', 'h:1': true });
    const json = {
      routes: [{ a: '${{TEST_PORT:=1}}', b: '${{TEST_UNSET:=}}', '${{TEST_PORT}}': '${{TEST_UNSET:=true}}' }],
    };
    expect(specOf(JSON.stringify(json))).toEqual({ a: 81, b: '', 81: true });
  });

  test.each([
    ['routes:\n- uri: ${{TEST_UNSET}}', 'error 2 : the environment variable TEST_UNSET is not set'],
    ['{"routes":\n[{"uri": "${{TEST_UNSET}}"}]}', 'error 2 : the environment variable TEST_UNSET is not set'],
    ['rotues:\n- uri: /a', 'error 1 rotues: unknown section; did you mean "routes"?'],
    ['routes: []\nupstream: []', 'error 2 upstream: unknown section; did you mean "upstreams"?'],
    ['routes: {uri: /a}', 'error 1 routes: must be a list'],
    ['consumers:\n- username: a\n- desc: b', 'error 3 consumers[1].username: is required'],
    ['routes:\n- id: 12345678901234567890', 'error 2 routes[0].id: is a number that cannot be kept exactly'],
  ])('reports %j', (text, problem) => {
    expect(problems(text)).toEqual([expect.stringContaining(problem)]);
  });
});

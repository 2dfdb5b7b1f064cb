import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { afterEach, expect, it, vi } from 'vitest';
import { parseManifests } from '../../src/sources/files/parse.ts';
import { readManifests } from '../../src/sources/files/read.ts';
import { startBackend } from '../support/backend.ts';
import { startGateway } from '../support/gateway.ts';

afterEach(() => vi.unstubAllEnvs());

const sha1 = (text) => createHash('sha1').update(text).digest('hex');
const parse = (document, allowedEnv = []) =>
  parseManifests(Buffer.from(JSON.stringify(document)), 'adc.json', { allowedEnv });
const keyed = (key) => ({
  consumers: [{ username: 'ann', credentials: [{ name: 'k', type: 'key-auth', config: { key } }] }],
});

it('serves nested routes behind their credentials, with the prefix stripped', async () => {
  const { upstream, seen } = await startBackend();
  const routes = [{ name: 'all', uris: ['/*'], plugins: { 'key-auth': {} } }];
  const services = [{ name: 'shop', upstream, path_prefix: '/v1.0', strip_path_prefix: true, routes }];
  const gateway = await startGateway(JSON.stringify({ services, ...keyed('secret') }));
  expect((await gateway.send('/v1.0/a')).status).toBe(401);
  expect((await gateway.send('/a')).status).toBe(404);
  expect((await gateway.send({ path: '/v1.0/a%20b?c=1', headers: { apikey: 'secret' } })).status).toBe(200);
  expect(seen.map(({ url }) => url)).toEqual(['/a%20b?c=1']);
});

it('reads only the variables that are allowed and set', () => {
  vi.stubEnv('ADC_KEY', 'a: "b"');
  const { resources } = parse(keyed('${ADC_KEY}-\\${host}'), ['ADC_KEY']);
  expect(resources[1].spec.plugins).toEqual({ 'key-auth': { key: 'a: "b"-${host}' } });
  const field = 'consumers[0].credentials[0].config.key';
  const failure = (cause) => ({
    failed: true,
    resources: [],
    problems: [{ field, cause: expect.stringContaining(cause) }],
  });
  expect(parse(keyed('${ADC_KEY}'))).toMatchObject(failure('--plugin-env ADC_KEY'));
  expect(parse(keyed('${ADC_UNSET}'), ['ADC_UNSET'])).toMatchObject(failure('is not set'));
  const plain = { consumers: [{ username: 'ann', plugins: { 'key-auth': { key: '${ADC_KEY}' } } }] };
  expect(parse(plain, ['ADC_KEY']).resources[0].spec.plugins['key-auth'].key).toBe('a: "b"');
});

it.each([
  [{ services: [{ routes: [] }] }, 'services[0].name'],
  [{ services: [{ name: 'a', description: 'b', route: [] }] }, 'services[0].route'],
  [{ services: [{ name: 'a', routes: [{ name: 'b', uri: '/' }] }] }, 'services[0].routes[0].uris'],
  [{ services: [{ name: 'a', routes: [] }], global_rule: {} }, 'global_rule'],
  [{ ssls: [{ snis: ['a'], certificates: [] }] }, 'ssls[0].certificates'],
  [{ global_rules: { cors: true } }, 'global_rules.cors'],
])('fails the whole of %j', (document, field) => {
  expect(parse(document)).toMatchObject({ failed: true, resources: [], problems: [{ field }] });
});

it("locates an item's field where the user wrote it", () => {
  const text = `ssls:
  - snis: [a.test, b.test]
    certificates:
      - { certificate: one, key: two }
      - certificate: three
        key: four
consumers:
  - username: ann
    credentials:
      - name: k
        type: key-auth
        config:
          key: 1
global_rules:
  cors:
    max_age: x
`;
  const { locate, resources } = readManifests([], [], new Map([['f', Buffer.from(text)]]));
  expect(resources[0].spec).toMatchObject({ cert: 'one', key: 'two', certs: ['three'], keys: ['four'] });
  expect([
    locate(`ssls//${sha1('a.test,b.test')}`, 'keys[0]'),
    locate(`credentials//ann/credentials/${sha1('ann.k')}`, 'plugins.key-auth.key'),
    locate('global_rules//cors', 'plugins.cors.max_age'),
  ]).toMatchObject([
    { line: 6, field: 'ssls[0].certificates[1].key' },
    { line: 13, field: 'consumers[0].credentials[0].config.key' },
    { line: 16, field: 'global_rules.cors.max_age' },
  ]);
});

it('gives either objects or a named field for any values', () => {
  const any = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constant('a'));
  const object = (fields) => fc.record(fields, { requiredKeys: [] });
  const list = (fields) => fc.oneof(any, fc.array(object(fields), { maxLength: 2 }));
  const routes = list({ name: any, id: any, uris: any, plugins: any, labels: any });
  const document = object({
    services: list({ name: any, upstream: any, path_prefix: any, strip_path_prefix: any, routes }),
    ssls: list({ snis: any, certificates: list({ certificate: any, key: any }) }),
    consumers: list({ username: any, credentials: list({ name: any, type: any, config: any }) }),
  });
  const holds = (given) => {
    const { failed, resources, problems } = parse({ ...given, global_rules: { cors: {} } });
    expect(failed).toBe(resources.length === 0);
    expect(failed).toBe(problems.length > 0);
    for (const { field } of problems) expect(field).toMatch(/^(services|ssls|consumers)/);
  };
  fc.assert(fc.property(document, holds), {
    seed: Number(process.env.SEED ?? 1),
    numRuns: Number(process.env.RUNS ?? 100),
  });
});

import { describe, expect, it } from 'vitest';
import { makeCertificate } from '../support/certificates.ts';
import { createdIn, custom, item, metadata, secret } from '../support/objects.ts';
import { startReconciler } from '../support/reconciler.ts';

const consumer = (id, authParameter, rest = {}, meta = {}) =>
  custom('ApisixConsumer', id, { authParameter, ...rest }, meta);
const keyed = (id, key, year) => consumer(id, { keyAuth: { value: { key } } }, {}, createdIn(year));

describe('ApisixConsumer', () => {
  it('reads the 1.8 spelling of hmacAuth, and names what has no effect', () => {
    const old = consumer('a/night-clerk', {
      hmacAuth: { value: { access_key: 'id', secret_key: 's', clock_skew: 5 } },
    });
    const world = startReconciler([old]);
    expect(world.only('consumers')).toMatchObject({ username: 'a_night-clerk' });
    expect(world.only('consumers').plugins).toEqual({ 'hmac-auth': { key_id: 'id', secret_key: 's' } });
    expect(world.problems(old)).toEqual(['warning spec.authParameter.hmacAuth.value.clock_skew: has no effect']);
  });

  it('types the values of a Secret, and revokes them with it', () => {
    const values = secret('s', { key: 'k', secret: '123', exp: '60', base64_secret: 'true', unrelated: 'x' });
    const world = startReconciler([values, consumer('c', { jwtAuth: { secretRef: { name: 's' } } })]);
    expect(world.only('consumers').plugins).toEqual({
      'jwt-auth': { key: 'k', secret: '123', exp: 60, base64_secret: true },
    });
    for (const change of [() => world.apply(secret('s', { wrong: 'k' })), () => world.remove(values)]) {
      change();
      expect([world.only('consumers').plugins, world.only('consumers').closed]).toEqual([{}, undefined]);
    }
  });

  it('revokes a credential when an edit points it at a missing Secret', () => {
    const world = startReconciler([keyed('c', 'old', 2020)]);
    world.apply(consumer('c', { keyAuth: { secretRef: { name: 'absent' } } }));
    expect(world.only('consumers').plugins).toEqual({});
  });

  it.each([[{ config: { count: 0 } }], [{ secretRef: 'absent' }]])(
    'is closed when a plugin of its own has %j',
    (entry) => {
      const world = startReconciler([
        consumer('c', { keyAuth: { value: { key: 'k' } } }, { plugins: [{ name: 'limit-count', ...entry }] }),
      ]);
      expect(world.only('consumers')).toMatchObject({
        closed: expect.any(String),
        plugins: { 'key-auth': { key: 'k' } },
      });
    },
  );

  it('tells the younger holder of a credential, for as long as it is shared', () => {
    const [old, young] = [keyed('zed', 'hunter2', 2020), keyed('amy', 'hunter2', 2021)];
    const world = startReconciler([young]);
    world.apply(old);
    expect([world.problems(old), world.problems(young)]).toEqual([
      [],
      ['unresolved spec.authParameter.keyAuth.value: this key-auth credential already belongs to consumer default_zed'],
    ]);
    world.remove(old);
    expect(world.problems(young)).toEqual([]);
  });

  it('never shares a username with a standalone consumer, or takes its credentials', () => {
    const [ours, theirs] = [keyed('c', 'k', 2020), item('consumers', { username: 'default_c' })];
    Object.assign(theirs.metadata, createdIn(2021));
    const world = startReconciler([ours]);
    world.apply(
      theirs,
      item('credentials', { id: 'default_c/credentials/x', plugins: { 'key-auth': { key: 'other' } } }),
    );
    expect(world.problems(theirs)).toEqual([
      'error username: the username default_c belongs to ApisixConsumer default/c',
    ]);
    expect(world.values('credentials')).toEqual([]);
    expect(world.remove(ours).changed).toEqual(['consumers default_c', 'credentials default_c/credentials/x']);
  });

  it('gives its username up to an older consumer that comes later, as a new replica would', () => {
    const [ours, theirs] = [keyed('c', 'k', 2020), item('consumers', { username: 'default_c' })];
    const world = startReconciler([ours]);
    world.apply(theirs);
    expect(world.problems(ours)).toEqual([
      'error metadata.name: the username default_c belongs to consumers default_c',
    ]);
    expect(world.model).toEqual(startReconciler([ours, theirs]).model);
  });
});

describe('ApisixTls', () => {
  const tls = (rest) => custom('ApisixTls', 't', { hosts: ['a.test'], secret: metadata('far/pair'), ...rest });

  it('still guards its hosts when a Secret goes', async () => {
    const { cert, key } = await makeCertificate('a');
    const secrets = [secret('far/pair', { cert, key }), secret('ca', { 'ca.crt': cert })];
    const world = startReconciler([
      ...secrets,
      tls({ client: { caSecret: metadata('ca'), depth: 2, skip_mtls_uri_regex: ['^/open'] } }),
    ]);
    expect(world.only('ssls')).toMatchObject({
      snis: ['a.test'],
      cert,
      key,
      client: { ca: cert, depth: 2, skip_mtls_uri_regex: ['^/open'] },
    });
    world.remove(...secrets);
    expect([world.only('ssls').cert, world.only('ssls').client.ca]).toEqual([undefined, '']);
  });

  it.each([
    [{ client: { caSecret: metadata('ca'), skip_mtls_uri_regex: ['('] } }, [{ snis: ['a.test'], client: { ca: '' } }]],
    [{ cleint: { caSecret: metadata('ca') } }, [{ snis: ['a.test'], client: { ca: '' } }]],
    [{ colour: 'red' }, []],
  ])('when rejected for %j, admits no client if it meant to guard', (rest, ssls) => {
    expect(startReconciler([tls(rest)]).values('ssls')).toEqual(ssls);
  });
});

describe('global rules', () => {
  it.each([
    [{ plugins: [{ name: 'limit-count', config: { count: 0 } }] }, false],
    [
      {
        plugins: [
          { name: 'limit-count', secretRef: 'absent' },
          { name: 'key-auth', enable: false },
        ],
      },
      false,
    ],
    [{ plugins: [{ name: 'skywalking' }] }, false],
    [{ plugins: [{ name: 'limit-count', config: { count: 0 } }, { name: 'key-auth' }] }, true],
    [{ plugins: [{ name: 'forward-auth', secretRef: 'absent' }] }, true],
    [{ plugins: [{ name: 'ip-restrction' }] }, true],
    [{ plugins: [{ name: 'authz-elsewhere' }] }, true],
    [{ plugin: [{ name: 'key-auth' }] }, true],
    [{ plugins: { 'key-auth': {} } }, true],
  ])('broken as %j, closes the gateway: %s', (spec, closes) => {
    const rules = startReconciler([custom('ApisixGlobalRule', 'g', spec)]).values('global_rules');
    expect(rules.map(({ closed }) => typeof closed)).toEqual(closes ? ['string'] : []);
  });

  it('come from the ApisixClusterConfig named default', () => {
    const spec = {
      monitoring: { prometheus: { enable: true, prefer_name: true }, skywalking: { enable: true } },
      admin: { baseURL: 'http://a.test:1' },
    };
    const [main, other] = ['default', 'other'].map((name) =>
      custom('ApisixClusterConfig', name, spec, { namespace: '' }),
    );
    const world = startReconciler([main, other]);
    expect(world.only('global_rules').plugins).toEqual({ prometheus: { prefer_name: true } });
    expect([main, other].flatMap((one) => world.report(one).problems.map(({ field }) => field))).toEqual([
      'spec.admin',
      'spec.monitoring.skywalking',
      'metadata.name',
    ]);
  });
});

it('makes a proto of each key of a labelled ConfigMap', () => {
  const map = (labels) => ({
    apiVersion: 'v1',
    kind: 'ConfigMap',
    metadata: metadata('api', { labels }),
    data: { 'a.proto': 'text' },
    binaryData: { 'b.pb': 'AAAA' },
  });
  const user = item('routes', {
    id: 'r',
    uri: '/',
    plugins: { 'grpc-transcode': { proto_id: 'default/api/a.proto' } },
  });
  const world = startReconciler([map({ 'portico.dev/proto': '' }), user]);
  expect([
    world.value('protos', 'default/api/a.proto'),
    world.value('protos', 'default/api/b.pb'),
    world.problems(user),
  ]).toEqual([{ content: 'text' }, { content: 'AAAA' }, []]);
  world.apply(map({ 'portico.dev/watch': '' }));
  expect([world.values('protos'), world.problems(user)]).toEqual([
    [],
    [expect.stringMatching(/^unresolved plugins.grpc-transcode.proto_id/)],
  ]);
});

import { describe, expect, it } from 'vitest';
import { validate } from '../../src/base/validate.ts';
import { upstreamSchema } from '../../src/model/upstream.ts';
import { makeCertificate } from '../support/certificates.ts';
import { apisixRoute, custom, item, metadata, secret, service, slice } from '../support/objects.ts';
import { startReconciler } from '../support/reconciler.ts';

const route = apisixRoute('a');
const web = [service('web'), slice('web', ['10.0.0.1'])];
const settings = (spec) => custom('ApisixUpstream', 'web', spec);
const upstreamOf = (...objects) => startReconciler([route, ...objects]).only('upstreams');
const hosts = ({ nodes }) => nodes.map(({ host }) => host);
const pod = (address, name, conditions = {}) => ({
  addresses: [address],
  conditions,
  targetRef: { kind: 'Pod', name },
});
const DRAINING = { ready: false, serving: true, terminating: true };

describe('endpoints', () => {
  it('are the ready ones, else those that drain, each once', () => {
    const draining = [
      service('web'),
      slice('web', [pod('10.0.0.1', 'a', DRAINING), pod('10.0.0.2', 'b', { ready: false })]),
    ];
    expect(hosts(upstreamOf(...draining))).toEqual(['10.0.0.1']);
    const ready = [
      slice('web', ['10.0.0.4', '10.0.0.3'], { suffix: '1' }),
      slice('web', ['10.0.0.3'], { suffix: '2' }),
    ];
    expect(hosts(upstreamOf(...draining, ...ready))).toEqual(['10.0.0.3', '10.0.0.4']);
  });

  it.each([
    [
      ['IPv4', 'IPv6'],
      ['10.0.0.1', 'fd00::2'],
    ],
    [
      ['IPv6', 'IPv4'],
      ['fd00::1', 'fd00::2'],
    ],
  ])('count a dual-stack pod once, with families %j', (ipFamilies, expected) => {
    const six = slice('web', [pod('fd00::1', 'a'), pod('fd00::2', 'b')], { suffix: '6', addressType: 'IPv6' });
    expect(hosts(upstreamOf(service('web', { ipFamilies }), slice('web', [pod('10.0.0.1', 'a')]), six))).toEqual(
      expected,
    );
  });

  it('are read leniently', () => {
    const odd = slice('web', [
      { addresses: 7 },
      { addresses: ['10.0.0.1'], conditions: null, hints: {} },
      'not a host',
    ]);
    expect(
      hosts(
        upstreamOf(service('web', { future: true }), odd, {
          ...slice('web', [], { suffix: '1' }),
          endpoints: null,
          ports: null,
        }),
      ),
    ).toEqual(['10.0.0.1']);
  });

  it("follow Pods' labels for a subset", () => {
    const labelled = (name, track) => ({
      apiVersion: 'v1',
      kind: 'Pod',
      metadata: metadata(name, { labels: { track } }),
    });
    const canary = apisixRoute('a', { backends: [{ serviceName: 'web', servicePort: 80, subset: 'new' }] });
    const pods = [slice('web', [pod('10.0.0.1', 'a'), pod('10.0.0.2', 'b')]), labelled('a', 'new')];
    const world = startReconciler([
      service('web'),
      ...pods,
      canary,
      settings({ subsets: [{ name: 'new', labels: { track: 'new' } }] }),
    ]);
    expect([hosts(world.only('upstreams')), [...world.reconciler.podNamespaces()]]).toEqual([
      ['10.0.0.1'],
      ['default'],
    ]);
    expect(world.apply(labelled('b', 'new')).changed).toEqual(['upstreams Service/default/web:80;subset=new']);
    world.remove(canary);
    expect(world.reconciler.podNamespaces().size).toBe(0);
  });

  it('give way to a cluster IP or an external name', () => {
    const viaService = apisixRoute('a', {
      backends: [{ serviceName: 'web', servicePort: 'http', resolveGranularity: 'service' }],
    });
    expect(upstreamOf(viaService, service('web', { clusterIP: '10.96.0.5' })).nodes).toMatchObject([
      { host: '10.96.0.5', port: 80 },
    ]);
    expect(upstreamOf(viaService, service('web', { clusterIP: 'None' })).nodes).toEqual([]);
    expect(
      upstreamOf(service('web', { type: 'ExternalName', externalName: 'far.test', ports: [] })).nodes,
    ).toMatchObject([{ host: 'far.test', port: 80 }]);
  });
});

describe('ApisixUpstream', () => {
  it.each([
    ['https', 'https'],
    ['kubernetes.io/wss', 'https'],
    ['kubernetes.io/h2c', 'h2c'],
    ['grpc', 'grpc'],
    ['mysql', undefined],
  ])('gives appProtocol %s the scheme %s, unless one is set', (appProtocol, scheme) => {
    const typed = service('web', { ports: [{ name: 'http', port: 80, appProtocol }] });
    expect([
      upstreamOf(typed, settings({ retries: 1 })).scheme,
      upstreamOf(typed, settings({ scheme: 'grpcs' })).scheme,
    ]).toEqual([scheme, 'grpcs']);
  });

  it('translates every setting, and lets a port inherit', () => {
    const active = {
      type: 'https',
      timeout: 5,
      concurrency: 0,
      host: 'h.test',
      port: 81,
      httpPath: '/up',
      strictTLS: false,
      requestHeaders: ['A: 1'],
    };
    const healthCheck = {
      active: {
        ...active,
        healthy: { interval: '500ms', httpCodes: [200], successes: 1 },
        unhealthy: { httpFailures: 2, tcpFailures: 3, timeouts: 4 },
      },
      passive: { unhealthy: { httpCodes: [503], timeout: 6 } },
    };
    const top = {
      loadbalancer: { type: 'chash', hashOn: 'cookie', key: 'sid' },
      scheme: 'https',
      retries: 2,
      timeout: { connect: '250ms' },
      healthCheck,
      upstreamHost: 'in.test',
    };
    const upstream = upstreamOf(
      ...web,
      settings({
        ...top,
        portLevelSettings: [
          { port: 81, scheme: 'grpc' },
          { port: 80, retries: 0, passHost: 'rewrite' },
        ],
      }),
    );
    expect(upstream).toStrictEqual({
      type: 'chash',
      hash_on: 'cookie',
      key: 'sid',
      scheme: 'https',
      retries: 0,
      timeout: { connect: 0.25, send: 60, read: 60 },
      pass_host: 'rewrite',
      upstream_host: 'in.test',
      nodes: [{ host: '10.0.0.1', port: 8080, weight: 100 }],
      checks: {
        active: {
          type: 'https',
          timeout: 5,
          host: 'h.test',
          port: 81,
          http_path: '/up',
          https_verify_certificate: false,
          req_headers: ['A: 1'],
          healthy: { interval: 0.5, http_statuses: [200], successes: 1 },
          unhealthy: { http_failures: 2, tcp_failures: 3, timeouts: 4 },
        },
        passive: { unhealthy: { http_statuses: [503], timeouts: 6 } },
      },
    });
    expect(validate(upstreamSchema, upstream).ok).toBe(true);
  });

  it('shows a certificate and verifies the backend, and has no nodes without its Secrets', async () => {
    const { cert, key } = await makeCertificate('client');
    const ca = secret('ca', { 'ca.crt': cert });
    const spec = settings({
      scheme: 'https',
      tlsSecret: metadata('client'),
      tlsVerify: { caSecret: metadata('ca'), serverName: 'web.test' },
    });
    const world = startReconciler([...web, route, spec, ca, secret('client', { cert, key })]);
    expect(world.only('upstreams').tls).toEqual({
      client_cert: cert,
      client_key: key,
      verify: true,
      ca: cert,
      server_name: 'web.test',
    });
    world.remove(ca);
    expect([world.only('upstreams').nodes, world.problems(spec)]).toEqual([
      [],
      ['unresolved spec.tlsVerify.caSecret: Secret default/ca is not found'],
    ]);
  });

  it('is passed over when rejected, unless it asks for TLS; and keeps its last good spec', () => {
    const bad = { loadbalancer: { type: 'chash' } };
    expect(hosts(upstreamOf(...web, settings(bad)))).toEqual(['10.0.0.1']);
    expect(hosts(upstreamOf(...web, settings({ ...bad, scheme: 'https' })))).toEqual([]);
    expect(startReconciler([...web, route, settings({ retries: 3 })]).apply(settings(bad)).changed).toEqual([]);
  });

  it.each([
    [
      { scheme: 'https', externalNodes: [{ name: 'a.test' }, { type: 'Service', name: 'far', port: 8, weight: 1 }] },
      {
        nodes: [
          { host: 'a.test', port: 443, weight: 100 },
          { host: 'far.test', port: 8, weight: 1 },
        ],
      },
    ],
    [{ discovery: { type: 'dns', serviceName: 'a.test:80' } }, { discovery_type: 'dns', service_name: 'a.test:80' }],
    [
      { discovery: { type: 'kubernetes', serviceName: 'default/web:http' } },
      { nodes: [{ host: '10.0.0.1', port: 8080 }] },
    ],
  ])('finds the nodes of %j', (spec, expected) => {
    const far = service('far', { type: 'ExternalName', externalName: 'far.test' });
    expect(
      upstreamOf(
        ...web,
        far,
        apisixRoute('a', { backends: [], upstreams: [{ name: 'out' }] }),
        custom('ApisixUpstream', 'out', spec),
      ),
    ).toMatchObject(expected);
  });
});

describe('Kubernetes discovery in standalone items', () => {
  const upstream = (port = 'http') => ({ discovery_type: 'kubernetes', service_name: `default/web:${port}` });

  it.each(['http', '8080', '80'])('finds port %s', (port) => {
    expect(startReconciler([...web, item('upstreams', { id: 1, ...upstream(port) })]).only('upstreams')).toEqual({
      id: '1',
      nodes: [{ host: '10.0.0.1', port: 8080, weight: 100 }],
    });
  });

  it('changes no route when the endpoints do, and follows an edit', () => {
    const holder = (rest) => item('routes', { id: 'r', uri: '/', upstream: { ...upstream(), ...rest } });
    const world = startReconciler([...web, holder()]);
    expect(world.apply(slice('web', ['10.0.0.2'])).changed).toEqual(['upstreams routes/r']);
    expect(world.apply(holder({ retries: 1 })).changes).toMatchObject([{ id: 'routes/r', value: { retries: 1 } }]);
  });

  it('is resolved inside traffic-split', () => {
    const split = { 'traffic-split': { rules: [{ weighted_upstreams: [{ upstream: upstream() }] }] } };
    const { plugins } = startReconciler([...web, item('routes', { id: 'r', uri: '/', plugins: split })]).only('routes');
    expect(hosts(plugins['traffic-split'].rules[0].weighted_upstreams[0].upstream)).toEqual(['10.0.0.1']);
  });
});

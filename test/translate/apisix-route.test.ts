import { describe, expect, it } from 'vitest';
import { apisixRoute, custom, item, rule, secret, service, slice } from '../support/objects.ts';
import { STAND_INS, standIn, startReconciler } from '../support/reconciler.ts';

const web = [service('web'), slice('web', ['10.0.0.1'])];

function translated(rest, match = {}, more = [], options = {}) {
  const written = apisixRoute('a', rest, match);
  const world = startReconciler([...web, written, ...more], options);
  return {
    world,
    route: world.values('routes')[0],
    problems: world.problems(written).map((one) => one.replace('spec.http[0].', '')),
  };
}

describe('http', () => {
  it('translates a match, a timeout and labels', () => {
    const match = { paths: ['/a', '/a'], hosts: ['A.test'], methods: ['PURGE'], remoteAddrs: ['10.0.0.0/8'] };
    const written = apisixRoute('a', { priority: 3, timeout: { read: '1m0.25s', send: '0s' }, plugins: null }, match, {
      labels: { team: 'x' },
    });
    expect(startReconciler([...web, written]).only('routes')).toEqual({
      name: 'default_a_main',
      labels: { team: 'x', 'k8s/kind': 'ApisixRoute', 'k8s/namespace': 'default', 'k8s/name': 'a' },
      uris: ['/a'],
      hosts: ['a.test'],
      methods: ['PURGE'],
      remote_addrs: ['10.0.0.0/8'],
      priority: 3,
      timeout: { connect: 60, send: 60, read: 60.25 },
      upstream_id: 'Service/default/web:80',
    });
  });

  it.each([
    ['Header', 'X-Tier', 'NotEqual', { value: '' }, ['http_x_tier', '~=', '']],
    ['Query', 'Age', 'GreaterThanEqual', { value: '18' }, ['arg_Age', '>=', '18']],
    ['Cookie', 'lang', 'NotIn', { set: ['fr'] }, ['cookie_lang', '!', 'in', ['fr']]],
    ['Path', undefined, 'RegexNotMatchCaseInsensitive', { value: '^/a' }, ['uri', '!', '~*', '^/a']],
    ['Variable', 'scheme', 'Equal', { value: 'https' }, ['scheme', '==', 'https']],
    ['Body', 'a.b', 'RegexMatch', { value: 'x' }, ['post_arg.a.b', '~~', 'x']],
  ])('translates %s %s %s', (scope, name, op, operand, test) => {
    expect(translated({}, { exprs: [{ subject: { scope, name }, op, ...operand }] }).route.vars).toEqual([test]);
  });

  it.each([
    [{ exprs: [{ subject: { scope: 'Header' }, op: 'Equal', value: 'a' }] }, 'exprs[0].subject.name'],
    [{ exprs: [{ subject: { scope: 'Path' }, op: 'In' }] }, 'exprs[0].set'],
    [{ exprs: [{ subject: { scope: 'Path' }, op: 'RegexMatch', value: '(' }] }, 'exprs[0].value'],
    [{ remoteAddrs: ['::1', 'office'] }, 'remoteAddrs[1]'],
    [{ filter_func: 'function(' }, 'filter_func'],
  ])('takes no traffic with the unreadable match %j', (match, field) => {
    const { route, problems } = translated({}, match);
    expect([route, problems]).toEqual([undefined, [expect.stringContaining(`error match.${field}: `)]]);
  });

  it('serves the other hosts beside one that has a port', () => {
    const { route, problems } = translated({}, { hosts: ['a.test', 'a.test:8443'] });
    expect([route.closed, problems]).toEqual([undefined, [expect.stringMatching(/^warning match.hosts\[1\]: never/)]]);
  });

  it('weighs backends and upstreams, and keeps the share of a missing one', () => {
    const backend = (serviceName, weight) => ({ serviceName, servicePort: 80, weight });
    const { world, route, problems } = translated({
      backends: [backend('web', 30), backend('gone'), backend('web', 0)],
      upstreams: [{ name: 'far', weight: 5 }],
    });
    expect(route.targets).toEqual([
      { upstream_id: 'Service/default/web:80', weight: 30 },
      { upstream_id: 'Service/default/gone:80', weight: 100 },
      { upstream_id: 'ApisixUpstream/default/far', weight: 5 },
    ]);
    expect(world.value('upstreams', 'Service/default/gone:80')).toEqual({ nodes: [] });
    expect(problems).toEqual([
      'unresolved backends[1]: Service default/gone is not found',
      'unresolved upstreams[0].name: ApisixUpstream default/far is missing or rejected',
    ]);
  });

  it.each([
    [undefined, true],
    [false, undefined],
  ])('with websocket %s, reads appProtocol', (websocket, expected) => {
    const chat = service('web', { ports: [{ name: 'http', port: 80, appProtocol: 'kubernetes.io/ws' }] });
    expect(translated({ websocket }, {}, [chat]).route.enable_websocket).toBe(expected);
  });

  it('gives ids that never collide, where names do', () => {
    const named = (id, name) => custom('ApisixRoute', id, { http: [rule(name)] });
    const world = startReconciler([
      named('n/a_b', 'c'),
      named('n/a', 'b_c'),
      item('routes', { id: 'n_a_b_c', uri: '/', plugins: {} }),
    ]);
    expect(world.values('routes').map(({ name, id }) => name ?? id)).toEqual(Array(3).fill('n_a_b_c'));
  });

  it('rejects two rules of one name, and closes the later', () => {
    const world = startReconciler([
      custom('ApisixRoute', 'a', { http: [rule('x'), rule('x', {}, { paths: ['/y'] })] }),
    ]);
    expect(world.values('routes').map(({ closed }) => closed)).toEqual([
      undefined,
      'spec.http[1].name: is already the name of an earlier rule',
    ]);
  });
});

describe('plugins', () => {
  it('takes the last enabled entry, and lets authentication replace one', () => {
    const plugins = [
      { name: 'cors', config: { n: 1 } },
      { name: 'cors', config: { n: 2 } },
      { name: 'cors', enable: false },
      { name: 'key-auth' },
    ];
    const { route, problems } = translated({
      plugins,
      authentication: { enable: true, type: 'keyAuth', keyAuth: { header: 'x-key' } },
    });
    expect(route.plugins).toEqual({ cors: { n: 2 }, 'key-auth': { header: 'x-key' } });
    expect(problems).toEqual([
      expect.stringMatching(/^warning plugins\[0\]/),
      expect.stringMatching(/^warning plugins\[3\]/),
    ]);
  });

  it('writes a Secret over a copy of the configuration, and never into a prototype', () => {
    const config = { headers: { set: { A: '1' } }, flat: 'text' };
    const token = secret('s', { 'headers.set.B': '2', 'flat.deep': '3', '__proto__.polluted': 'yes' });
    const { route } = translated({ plugins: [{ name: 'cors', config, secretRef: 's' }] }, {}, [token]);
    expect(route.plugins.cors).toMatchObject({ headers: { set: { A: '1', B: '2' } }, flat: { deep: '3' } });
    expect([config, route.plugins.cors.polluted, {}.polluted]).toEqual([
      { headers: { set: { A: '1' } }, flat: 'text' },
      undefined,
      undefined,
    ]);
  });

  it.each([
    ['echoes', { token: 'hunter2' }],
    ['echoes', { token: 'hunter2', other: 'x' }],
    ['grpc-transcode', { proto_id: 'hunter2' }],
  ])("never quotes a Secret's value, though %s would", (name, values) => {
    const check = ({ token, other }) => [{ field: other ? '' : 'token', cause: `bad near ${token.slice(0, 6)}` }];
    const options = { plugins: [...STAND_INS, standIn('echoes', { check })] };
    const { world, problems } = translated({ plugins: [{ name, secretRef: 's' }] }, {}, [secret('s', values)], options);
    expect(problems).toEqual([expect.stringMatching(/^unresolved .*withheld/)]);
    expect(JSON.stringify([problems, world.values('routes')[0].closed])).not.toContain('hunter');
  });

  it('uses a plugin config by id, and is closed while that is broken or missing', () => {
    const shared = (count) =>
      custom('ApisixPluginConfig', 'ops/shared', { plugins: [{ name: 'limit-count', config: { count } }] });
    const { world, route } = translated({ plugin_config_name: 'shared', plugin_config_namespace: 'ops' }, {}, [
      shared(0),
    ]);
    expect(route.closed).toMatch(/ApisixPluginConfig ops\/shared cannot be used/);
    world.apply(shared(1));
    expect(world.only('routes')).toMatchObject({ plugin_config_id: 'ApisixPluginConfig/ops/shared' });
    expect(world.apply(shared(2)).changed).toEqual(['plugin_configs ApisixPluginConfig/ops/shared']);
    world.remove(shared(2));
    expect(world.only('routes').closed).toMatch(/is not found/);
  });
});

describe('stream', () => {
  const dns = service('dns', {
    ports: [
      { name: 'tcp', port: 53 },
      { name: 'udp', port: 53, protocol: 'UDP' },
    ],
  });
  const stream = (protocol, rest) =>
    custom('ApisixRoute', 'a', {
      stream: [
        {
          name: 's',
          protocol,
          match: { ingressPort: 5353 },
          backend: { serviceName: 'dns', servicePort: 53 },
          ...rest,
        },
      ],
    });

  it.each([
    ['TCP', 1053],
    ['UDP', 2053],
  ])('picks the %s port of that number', (protocol, port) => {
    const ports = [
      { name: 'tcp', port: 1053 },
      { name: 'udp', port: 2053 },
    ];
    const world = startReconciler([dns, slice('dns', ['10.0.0.1'], { ports }), stream(protocol)]);
    expect(world.only('stream_routes')).toMatchObject({ server_port: 5353, transport: protocol.toLowerCase() });
    expect(world.only('upstreams')).toMatchObject({ scheme: protocol.toLowerCase(), nodes: [{ port }] });
  });

  it('is closed by a plugin that only HTTP runs', () => {
    expect(
      startReconciler([dns, stream('TCP', { plugins: [{ name: 'key-auth' }] })]).only('stream_routes').closed,
    ).toMatch(/does not run on a stream route/);
  });
});

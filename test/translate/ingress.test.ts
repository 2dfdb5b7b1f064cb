import { describe, expect, it } from 'vitest';
import { builtInPlugins } from '../../src/plugins/index.ts';
import { makeCertificate } from '../support/certificates.ts';
import { createdIn, custom, ingress, ingressBackend, ingressRule, secret, service, slice } from '../support/objects.ts';
import { STAND_INS, startReconciler } from '../support/reconciler.ts';

const web = [service('web'), slice('web', ['10.0.0.1'])];
const PREFIX = 'k8s.apisix.apache.org/';

function annotated(values, entry = ingressRule('a.test'), more = []) {
  const annotations = Object.fromEntries(Object.entries(values).map(([name, value]) => [PREFIX + name, value]));
  const site = ingress('site', { rules: [entry] }, { annotations });
  const world = startReconciler([...web, site, ...more], { plugins: [...STAND_INS, ...builtInPlugins] });
  return {
    world,
    route: world.values('routes')[0],
    problems: world.problems(site).map((one) => one.replace(`metadata.annotations.${PREFIX}`, '')),
  };
}

describe('rules', () => {
  it.each([
    ['Exact', '/a/*', { paths: [{ type: 'exact', path: '/a/*' }] }],
    ['Prefix', '/a/', { paths: [{ type: 'segments', path: '/a/' }] }],
    ['ImplementationSpecific', '/a*', { uris: ['/a*'] }],
    ['ImplementationSpecific', '', { uris: ['/*'] }],
  ])('reads %s "%s"', (pathType, path, match) => {
    expect(annotated({}, ingressRule('*.A.test', path, pathType)).route).toEqual({
      ...match,
      hosts: ['*.a.test'],
      one_label_wildcards: true,
      enable_websocket: true,
      name: 'default_site_0-0',
      labels: { 'k8s/kind': 'Ingress', 'k8s/namespace': 'default', 'k8s/name': 'site' },
      upstream_id: 'Service/default/web:80',
    });
  });

  it('gives a default backend its own hosts first, and a rule-less Ingress any host first', () => {
    const defaultBackend = ingressBackend('web');
    const withRules = ingress('a', { defaultBackend, rules: [{ host: 'a.test' }] }, createdIn(2020));
    const world = startReconciler([...web, withRules, ingress('b', { defaultBackend }, createdIn(2021))]);
    expect(
      world.values('routes').map(({ name, hosts, priority, last_resort }) => [name, hosts, priority, last_resort]),
    ).toEqual([
      ['default_a_default', ['a.test'], undefined, true],
      ['default_a_default-any-host', undefined, 0, true],
      ['default_b_default-any-host', undefined, 1, true],
    ]);
    expect(world.problems(withRules)).toEqual([]);
  });

  it('does not close every host for a misspelt host, or every path for a misspelt path', () => {
    const paths = [{ paht: '/x', pathType: 'ImplementationSpecific', backend: ingressBackend('web') }];
    const site = ingress('a', {
      rules: [
        { hosts: ['a.test'], http: ingressRule('').http },
        { host: 'b.test', http: { paths } },
        ingressRule('c.test'),
      ],
    });
    const world = startReconciler([...web, site]);
    expect(world.values('routes')).toMatchObject([{ hosts: ['c.test'], upstream_id: expect.any(String) }]);
    expect(world.problems(site)[0]).toBe('error spec.rules[0].hosts: unknown field; did you mean "host"?');
  });

  it('keeps a route with no upstream for a resource backend', () => {
    const paths = [{ path: '/', pathType: 'Prefix', backend: { resource: { kind: 'Bucket', name: 'b' } } }];
    const { route, problems } = annotated({}, { http: { paths } });
    expect([route.upstream_id, problems]).toEqual([
      undefined,
      [expect.stringMatching(/^unresolved .*resource: is not supported/)],
    ]);
  });

  it('follows a TLS Secret, and takes the names from it when none are listed', async () => {
    const [{ cert, key }, other] = [
      await makeCertificate('a', { hosts: ['a.test', '*.b.test'] }),
      await makeCertificate('b'),
    ];
    const site = ingress('a', { tls: [{ secretName: 'tls' }, { hosts: ['c.test'], secretName: 'tls' }] });
    const world = startReconciler([site, secret('tls', { 'tls.crt': cert, 'tls.key': key })]);
    expect(world.values('ssls')).toMatchObject([
      { snis: ['a.test', '*.b.test'], cert, key },
      { snis: ['c.test'], cert },
    ]);
    world.apply(secret('tls', { 'tls.crt': cert, 'tls.key': other.key }));
    expect(world.only('ssls')).not.toHaveProperty('cert');
    expect(world.problems(site)[0]).toBe(
      'unresolved spec.tls[0].secretName: in Secret default/tls, tls.key does not belong to the certificate',
    );
  });
});

describe('annotations', () => {
  it.each([
    [
      {
        'enable-cors': 'true',
        'cors-allow-origin': 'https://a.test, https://b.test',
        'cors-allow-methods': 'GET',
        'cors-allow-headers': 'X-A',
      },
      { cors: { allow_origins: 'https://a.test,https://b.test', allow_methods: 'GET', allow_headers: 'X-A' } },
    ],
    [{ 'enable-csrf': 'true', 'csrf-key': 'k' }, { csrf: { key: 'k' } }],
    [{ 'http-to-https': 'true' }, { redirect: { http_to_https: true } }],
    [{ 'http-redirect': '/new', 'http-redirect-code': '307' }, { redirect: { uri: '/new', ret_code: 307 } }],
    [{ 'rewrite-target': '/x' }, { 'proxy-rewrite': { uri: '/x' } }],
    [
      { 'rewrite-target-regex': '^/(a)', 'rewrite-target-regex-template': '/$1' },
      { 'proxy-rewrite': { regex_uri: ['^/(a)', '/$1'] } },
    ],
    [
      {
        'enable-response-rewrite': 'true',
        'response-rewrite-status-code': '404',
        'response-rewrite-body': 'aGk=',
        'response-rewrite-body-base64': 'true',
        'response-rewrite-add-header': 'A:1,B: 2',
        'response-rewrite-set-header': 'Link:http://a.test, more,C:3',
        'response-rewrite-remove-header': 'D, E',
      },
      {
        'response-rewrite': {
          status_code: 404,
          body: 'aGk=',
          body_base64: true,
          headers: { add: ['A:1', 'B:2'], set: { Link: 'http://a.test, more', C: '3' }, remove: ['D', 'E'] },
        },
      },
    ],
    [
      {
        'auth-uri': 'https://auth.test',
        'auth-ssl-verify': 'false',
        'auth-request-headers': 'A',
        'auth-upstream-headers': 'B',
        'auth-client-headers': 'C,D',
      },
      {
        'forward-auth': {
          uri: 'https://auth.test',
          ssl_verify: false,
          request_headers: ['A'],
          upstream_headers: ['B'],
          client_headers: ['C', 'D'],
        },
      },
    ],
    [{ 'allowlist-source-range': '10.0.0.0/8, ::1' }, { 'ip-restriction': { whitelist: ['10.0.0.0/8', '::1'] } }],
    [{ 'blocklist-source-range': '10.0.0.1' }, { 'ip-restriction': { blacklist: ['10.0.0.1'] } }],
    [
      { 'http-allow-methods': 'get,HEAD' },
      { 'fault-injection': { abort: { http_status: 405, vars: [[['request_method', '!', 'in', ['GET', 'HEAD']]]] } } },
    ],
    [
      { 'http-block-methods': 'DELETE' },
      { 'fault-injection': { abort: { http_status: 405, vars: [[['request_method', 'in', ['DELETE']]]] } } },
    ],
    [{ 'auth-type': 'basicAuth' }, { 'basic-auth': {} }],
  ])('%j adds its plugin', (values, plugins) => {
    const { route, problems } = annotated(values);
    expect([route.plugins, problems]).toEqual([plugins, []]);
  });

  it.each([
    [{ 'auth-type': 'keyauth' }, 'auth-type'],
    [{ 'auth-type': '' }, 'auth-type'],
    [{ 'auth-uri': 'auth.test' }, 'auth-uri'],
    [{ 'allowlist-source-range': 'office' }, 'allowlist-source-range'],
    [{ 'allowlist-source-range': '' }, 'allowlist-source-range'],
    [{ 'allowlist-source-range': '::1', 'blocklist-source-range': '::2' }, 'allowlist-source-range'],
    [{ 'http-block-methods': 'DELET' }, 'http-block-methods'],
    [{ 'http-allow-methods': 'GET HEAD' }, 'http-allow-methods'],
    [{ 'enable-csrf': 'yes' }, 'enable-csrf'],
    [{ 'enable-csrf': 'true' }, 'csrf-key'],
    [{ 'plugin-config-name': 'absent' }, 'plugin-config-name'],
  ])('%j fails closed', (values, name) => {
    expect(annotated(values).route.closed).toContain(`${PREFIX}${name}: `);
  });

  it.each([
    [{ 'enable-cros': 'true' }, 'enable-cros: unknown annotation; did you mean "enable-cors"?'],
    [{ 'enable-cors': 'True' }, 'enable-cors: is neither "true" nor "false", so it is off'],
    [{ 'cors-allow-origin': '*' }, 'cors-allow-origin: has no effect without enable-cors'],
    [{ 'upstream-retries': 'two' }, 'upstream-retries: has no effect since it is not a whole number'],
    [{ 'http-redirect': '/new', 'http-redirect-code': '200' }, 'http-redirect-code: is not 301 to 308, so 301 is used'],
  ])('%j serves with a warning', (values, warning) => {
    const { route, problems } = annotated(values);
    expect([route.closed, problems]).toEqual([undefined, [`warning ${warning}`]]);
  });

  it('lays upstream settings over an ApisixUpstream, for this Ingress alone', () => {
    const more = [
      custom('ApisixUpstream', 'web', { retries: 5, timeout: { send: '7s' } }),
      ingress('plain', { rules: [ingressRule('b.test')] }),
    ];
    const { world } = annotated(
      {
        'upstream-scheme': 'GRPC',
        'upstream-retries': '0',
        'upstream-read-timeout': '1.5s',
        'upstream-connect-timeout': '2',
      },
      undefined,
      more,
    );
    const upstreamOf = (name) =>
      world.value('upstreams', world.value('routes', `Ingress/default/${name}/0-0`).upstream_id);
    expect(upstreamOf('site')).toMatchObject({
      scheme: 'grpc',
      retries: 0,
      timeout: { connect: 2, send: 7, read: 1.5 },
    });
    expect(upstreamOf('plain')).toMatchObject({ retries: 5, timeout: { connect: 60, send: 7, read: 60 } });
  });

  it('reads a pattern, another namespace and a refusal of WebSockets', () => {
    const values = { 'use-regex': 'true', 'svc-namespace': 'far', 'enable-websocket': 'false' };
    expect(annotated(values, ingressRule('a.test', '/\\d+$', 'ImplementationSpecific')).route).toMatchObject({
      uris: ['/*'],
      vars: [['uri', '~~', '/\\d+$']],
      upstream_id: 'Service/far/web:80',
      enable_websocket: false,
    });
    expect(annotated(values, ingressRule('a.test', '/(', 'ImplementationSpecific')).route).toBeUndefined();
  });
});

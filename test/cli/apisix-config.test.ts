// biome-ignore-all lint/suspicious/noTemplateCurlyInString: `${{NAME}}` is APISIX's syntax
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { convertApisixConfig } from '../../src/cli/settings/apisix/convert.ts';
import { resolveSettings } from '../../src/cli/settings/load.ts';
import { UsageError } from '../../src/cli/settings/reader.ts';
import { ADMIN_KEY, adminClient } from '../support/admin.ts';
import { startBackend } from '../support/backend.ts';
import { makeCertificate } from '../support/certificates.ts';
import { send } from '../support/client.ts';
import { scratchFolder, startPortico } from '../support/portico.ts';

function resolve(text, { flags = {}, variables = {}, files = {} } = {}) {
  const config = join(scratchFolder({ 'config.yaml': text, ...files }), 'config.yaml');
  return resolveSettings(new Map(Object.entries({ ...flags, config: [config] })), variables);
}

it('maps listeners, keys, limits and logs, under flags and its own keys', async () => {
  vi.stubEnv('PORTICO_TEST_KEY', 'from-the-environment');
  const text = `
apisix:
  node_listen: [8000, {ip: "[::1]", port: [8001, 8002]}, {port: \${{NO_SUCH_PORT:=8003}}}]
  ssl: {listen: [{ip: 127.0.0.2, port: 8443}], ssl_protocols: TLSv1.3}
  proxy_mode: http&stream
  proxy_protocol: {listen_http_port: 8100}
  stream_proxy: {tcp: [7000-7001, {addr: "127.0.0.1:7002", tls: true, proxy_protocol: true}], udp: [53]}
  status: {port: 7085}
  trusted_addresses: [10.0.0.0/8]
  normalize_uri_like_servlet: true
  data_encryption: {keyring: 0123456789abcdef}
  proxy_cache: {cache_ttl: 5s}
  dns_resolver: [127.0.0.53]
nginx_config:
  worker_processes: 3
  error_log_level: crit
  http: {client_max_body_size: 2m, keepalive_timeout: 1m 5s, access_log_format: '$host \\"$uri\\"'}
deployment:
  admin:
    admin_key: [{name: a, key: "\${{PORTICO_TEST_KEY}}", role: admin}, {name: b, key: looks, role: viewer}]
plugins: [cors, proxy-cache]
stream_plugins: [limit-conn]
workers: 5
`;
  const files = { 'debug.yaml': 'basic: {enable: true}' };
  expect(await resolve(text, { flags: { control: ['off'] }, files })).toMatchObject({
    http: { port: 8000 },
    extraHttp: [{ host: '::1', port: 8001 }, { host: '::1', port: 8002 }, { port: 8003 }, { port: 8100 }],
    https: { host: '127.0.0.2', port: 8443 },
    tls: { protocols: ['TLSv1.3'], rejects_unknown_names: true },
    tcp: [{ port: 7000 }, { port: 7001 }],
    tcpTls: [{ host: '127.0.0.1', port: 7002 }],
    udp: [{ port: 53 }],
    proxyProtocol: [8100, 7002],
    probes: { host: '127.0.0.1', port: 7085 },
    status: { host: '127.0.0.1', port: 9091 },
    control: 'off',
    standalone: true,
    trustedProxies: ['10.0.0.0/8', '127.0.0.1'],
    realIp: { header: 'X-Real-IP', from: ['127.0.0.1'], isRecursive: false },
    proxy: { dropsPathParameters: true, listsPlugins: true },
    resolvers: ['127.0.0.53'],
    workers: 5,
    logLevel: 'error',
    accessLogFormat: '$host "$uri"',
    limits: { bodyBytes: 2 * 2 ** 20, keepAliveTime: 65_000 },
    admin: {
      address: { host: '0.0.0.0', port: 9180 },
      allow: ['127.0.0.0/24'],
      keys: ['from-the-environment'],
      viewerKeys: ['looks'],
      keyring: ['0123456789abcdef'],
    },
    plugins: ['cors', 'proxy-cache', 'limit-conn'],
    pluginAttributes: { 'proxy-cache': { cache_ttl: '5s' } },
    configWarnings: [],
  });
  vi.unstubAllEnvs();
});

it('finds the standalone file of a data plane, which has no Admin API', async () => {
  const text = `deployment: {role: data_plane, role_data_plane: {config_provider: yaml}, admin: {admin_key: [{key: k, role: admin}]}}`;
  const { manifests, configFile, admin } = await resolve(text, { variables: { APISIX_PROFILE: 'prod' } });
  expect([manifests, admin.address, admin.keys]).toEqual([
    [join(dirname(configFile.path), 'apisix-prod.yaml')],
    'off',
    [],
  ]);
});

it('names each key that it does not honour', async () => {
  const { configWarnings } = await resolve(
    'apisix: {enable_admin: false, node_listn: 1, enable_http2: false, lru: {a: 1}}',
  );
  expect(configWarnings.map((line) => line.replace(/.*config.yaml: /, ''))).toEqual([
    'apisix.enable_http2: HTTP/2 is always offered',
    expect.stringMatching(/^apisix.lru: /),
    'apisix.node_listn: unknown key; did you mean "node_listen"?',
  ]);
});

it.each([
  ['deployment: {admin: {allow_admin: [localhost]}}', /deployment.admin.allow_admin: must be an IP address/],
  ['deployment: {admin: {https_admin: true}}', /admin_ssl_cert: is required with https_admin/],
  ['deployment: {admin: {admin_key: [{key: 0123, role: admin}]}}', /admin_key\[0].key: must be string/],
  ['deployment: {admin: [allow_admin]}', /deployment.admin: must be a map/],
  ['apisix: {allow_admin: [10.0.0.1]}', /apisix.allow_admin: APISIX 3 has this under/],
  ['apisix: {ssl: {ssl_protocols: TLSv9}}', /apisix.ssl.ssl_protocols: must be one of/],
  ['apisix: {ssl: {ssl_trusted_certificate: /ours.pem}}', /--config-waive apisix.ssl.ssl_trusted_certificate/],
  ['apisix: {node_listen: "${{NO_SUCH_PORT}}"}', /config.yaml:1: the environment variable NO_SUCH_PORT is not set/],
  ['nginx_config: {http_configuration_snippet: "# why\\ndeny all;"}', /--config-waive nginx_config.http_conf/],
])('does not start with %s', async (text, cause) => {
  await expect(resolve(text)).rejects.toThrow(cause);
});

it('serves without a guard that is waived, and says so', async () => {
  const flags = { 'config-waive': ['nginx_config.http.underscores_in_headers'] };
  const { configWarnings } = await resolve('nginx_config: {http: {underscores_in_headers: "off"}}', { flags });
  expect(configWarnings.join()).toContain('underscores_in_headers: headers with underscores');
});

it('converts any value, or names its key', () => {
  const keys =
    `apisix apisix.node_listen apisix.ssl apisix.ssl.listen apisix.stream_proxy.tcp apisix.status graphql.max_size
    deployment.admin.admin_key deployment.admin.allow_admin nginx_config.envs nginx_config.http.keepalive_timeout
    plugins plugin_attr.prometheus`.split(/\s+/);
  fc.assert(
    fc.property(fc.constantFrom(...keys), fc.jsonValue({ maxDepth: 2 }), (key, value) => {
      const written = key.split('.').reduceRight((inner, name) => ({ [name]: inner }), value);
      if (key.includes('stream')) written.apisix.proxy_mode = 'stream';
      try {
        convertApisixConfig('c.yaml', written, [], {});
      } catch (error) {
        expect([error instanceof UsageError, error.message]).toEqual([true, expect.stringContaining(key)]);
      }
    }),
    { seed: 1, numRuns: 300 },
  );
});

it('serves from such a file, with an Admin API of version 2 behind mutual TLS', async () => {
  const authority = await makeCertificate('authority', { ca: true });
  const { cert, key } = await makeCertificate('admin', { issuer: authority });
  const text = `
apisix: {id: number-one, status: {port: 0}}
nginx_config: {http: {access_log: logs/access.log, access_log_format: $uri $status}}
deployment:
  admin:
    admin_key: [{key: ${ADMIN_KEY}, role: admin}]
    admin_listen: {ip: 127.0.0.1, port: 0}
    admin_api_version: v2
    https_admin: true
    admin_api_mtls: {admin_ssl_cert: cert.pem, admin_ssl_cert_key: key.pem, admin_ssl_ca_cert: ca.pem}
`;
  const home = scratchFolder({ 'config.yaml': text, 'cert.pem': cert, 'key.pem': key, 'ca.pem': authority.cert });
  const config = join(home, 'config.yaml');
  const args = ['--config', config, '--state-dir', home, '--plugin-dir', home, '--control', '127.0.0.1:0'];
  const { ports, ...portico } = await startPortico({ args, env: { KUBERNETES_SERVICE_HOST: undefined } });
  const call = (method, path, body?) => adminClient(ports.admin)(method, path, body, { tls: { cert, key } });
  await expect(adminClient(ports.admin)('GET', '/routes', undefined, { tls: {} })).rejects.toThrow();
  expect((await adminClient(ports.control)('GET', '/routes', undefined, { host: 'localhost' })).status).toBe(404);

  const plugin =
    "export default { name: 'fresh', version: 1, priority: 1, schema: { type: 'object' }, create: () => ({}) };";
  writeFileSync(join(home, 'fresh.mjs'), plugin);
  expect((await call('PUT', '/plugins/reload')).body).toBe('done');
  const { upstream } = await startBackend();
  const created = await call('PUT', '/routes/a', { uri: '/a', upstream, plugins: { fresh: {} } });
  expect(created.json).toMatchObject({ action: 'set', node: { key: '/apisix/routes/a' } });
  expect(created.headers).toMatchObject({ 'x-api-version': 'v2', 'access-control-allow-origin': '*' });
  expect((await call('GET', '/routes')).json).toMatchObject({
    count: 1,
    node: { dir: true, nodes: [{ value: { id: 'a' } }] },
  });
  expect((await portico.send('/a')).status).toBe(200);
  await expect.poll(() => readFileSync(join(home, 'logs/access.log'), 'utf8')).toBe('/a 200\n');

  expect((await send(ports.control, { path: '/v1/server_info', host: 'localhost' })).json.id).toBe('number-one');
  const probed = await Promise.all(['/status/ready', '/metrics'].map((path) => send(ports.probes, path)));
  expect(probed.map(({ status }) => status)).toEqual([200, 404]);
  writeFileSync(config, `${text}plugins: [cors]`);
  const stale = await send(ports.control, { method: 'PUT', path: '/v1/plugins/reload', host: 'localhost' });
  expect([stale.status, stale.json.error_msg]).toEqual([409, expect.stringMatching(/plugins has changed/)]);
});

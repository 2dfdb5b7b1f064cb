import { once } from 'node:events';
import { Agent } from 'node:http';
import { connect } from 'node:http2';
import { brotliDecompressSync } from 'node:zlib';
import { expect, it, onTestFinished } from 'vitest';
import { makeCertificate } from '../../support/certificates.ts';
import { connectRaw, sendRaw } from '../../support/client.ts';
import { startGrpcServer } from '../../support/grpc.ts';
import { ingress, ingressRule, secret } from '../../support/objects.ts';
import { configMap, path, site, startSites } from './support.ts';

const nginxConfigMap = { namespace: 'default', name: 'nginx' };

async function startWith(data, sites = [site('h')], controller = {}, settings = {}) {
  const running = await startSites([...sites, configMap('nginx', data)], { nginxConfigMap, ...controller }, settings);
  return { ...running, change: (next) => running.apply([...sites, configMap('nginx', next)]) };
}

it('has nothing to say of the usual keys, and names the others', async () => {
  const { said, change } = await startWith({
    'allow-snippet-annotations': 'true',
    'annotations-risk-level': 'Critical',
    'client-body-buffer-size': '100M',
    'client-body-timeout': '120',
    'enable-ocsp': 'true',
    'proxy-buffer-size': '16k',
    'server-tokens': 'false',
    'ssl-protocols': 'TLSv1.3 TLSv1.2',
  });
  expect(said()).toEqual([]);
  change({
    'server-tokens': 'true',
    'enable-gzip': 'true',
    'ssl-ciphers': 'NOSUCH',
    'log-format-upstream': '$geoip_x',
  });
  expect(said()).toEqual([
    expect.stringMatching(/^warning data.server-tokens: has no effect/),
    expect.stringMatching(/^warning data.enable-gzip: .*use use-gzip/),
    expect.stringMatching(/^warning data.ssl-ciphers: is ignored/),
    expect.stringMatching(/^warning data.log-format-upstream: \$geoip_x is always empty/),
  ]);
});

it('blocks agents and referers, and closes rather than drop a bad pattern', async () => {
  const { who, change } = await startWith({ 'block-user-agents': 'Bot, ~*crawl,"~^A b"', 'block-referers': '~spam' });
  const as = (agent) => who('h.test', { headers: { 'user-agent': agent } });
  expect(await Promise.all(['bot', 'Bot/1', 'my CRAWLER', 'A b', 'a b'].map(as))).toEqual([403, 'a', 403, 403, 'a']);
  expect([await who('h.test'), await who('h.test', { headers: { referer: 'http://spam.test' } })]).toEqual(['a', 403]);
  change({ 'block-user-agents': '~(' });
  expect(await who('h.test')).toBe(503);
});

it('believes forwarded headers from the listed proxies, in this dialect alone', async () => {
  const other = ingress('other', {
    ingressClassName: 'apisix',
    rules: [{ host: 'o.test', http: { paths: [path('Prefix', '/', 'b')] } }],
  });
  const data = { 'use-forwarded-headers': 'true', 'proxy-real-ip-cidr': '127.0.0.2/32' };
  const { who, a, b, change } = await startWith(data, [site('h', { 'force-ssl-redirect': 'true' }), other]);
  const headers = { 'x-forwarded-proto': 'https', 'x-forwarded-host': 'shop.test', 'x-forwarded-for': '10.1.1.1' };
  const proxied = { headers, from: '127.0.0.2' };
  expect([await who('h.test', { headers }), await who('h.test', proxied), await who('o.test', proxied)]).toEqual([
    308,
    'a',
    'b',
  ]);
  expect(a.seen[0].headers).toMatchObject({ ...headers, 'x-forwarded-port': '443', 'x-scheme': 'https' });
  expect(b.seen[0].headers).toMatchObject({ 'x-forwarded-proto': 'http', 'x-forwarded-for': '127.0.0.2' });
  change({ ...data, 'compute-full-forwarded-for': 'true' });
  await who('h.test', proxied);
  expect(a.seen[1].headers).toMatchObject({ 'x-forwarded-for': '10.1.1.1, 127.0.0.2', 'x-real-ip': '10.1.1.1' });
});

it('turns the PROXY protocol on and off, and lets no header overrule its address', async () => {
  const data = { 'use-proxy-protocol': 'true', 'enable-real-ip': 'true' };
  const { port, a, who, change } = await startWith(data);
  const request = 'GET / HTTP/1.1\r\nHost: h.test\r\nX-Forwarded-For: 6.6.6.6\r\nConnection: close\r\n\r\n';
  const relayed = `PROXY TCP4 10.2.2.2 10.0.0.1 5000 80\r\n${request}`;
  expect(await sendRaw(port, request)).toBe('');
  await sendRaw(port, relayed);
  change({ ...data, 'proxy-real-ip-cidr': '10.9.0.0/16' });
  await sendRaw(port, relayed);
  expect(a.seen.map(({ headers }) => headers['x-real-ip'])).toEqual(['10.2.2.2', '127.0.0.1']);
  change({});
  expect(await who('h.test')).toBe('a');
});

it("takes no setting of the process from another namespace's ConfigMap", async () => {
  const data = { 'use-proxy-protocol': 'true' };
  const foreign = { ...configMap('nginx', data), metadata: { name: 'nginx', namespace: 'tenant' } };
  const { who } = await startWith({}, [site('h'), foreign]);
  expect(await who('h.test')).toBe('a');
});

it('retires connections by count and by time', async () => {
  const { get, port, change } = await startWith({ 'keep-alive-requests': '2' });
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  const connection = async () => (await get('h.test', { agent })).headers.connection;
  expect([await connection(), await connection(), await connection()]).toEqual([undefined, 'close', undefined]);
  const session = connect(`http://127.0.0.1:${port}`);
  onTestFinished(() => session.destroy());
  const told = once(session, 'goaway');
  const replies = [1, 2].map(() => once(session.request({ ':authority': 'h.test' }).resume(), 'response'));
  expect((await Promise.all(replies)).map(([head]) => head[':status'])).toEqual([200, 200]);
  await told;
  change({ 'client-header-timeout': '1' });
  const slow = connectRaw(port);
  slow.write('GET / HTTP/1.1\r\n');
  expect(await slow.closed).toMatch(/^HTTP\/1.1 408/);
});

it('logs in the given format, with escapes, and skips what is listed', async () => {
  const format =
    '{"to":"$proxy_upstream_name", "in":"$namespace/${ingress_name}",\n "ua":"$http_user_agent", "r":"$http_referer", "s":$status}';
  const data = { 'log-format-upstream': format, 'skip-access-log-urls': '/health,~^/ping' };
  const { get, accessLines, change } = await startWith(
    { ...data, 'log-format-escape-json': 'true' },
    undefined,
    {},
    { accessLog: 'json' },
  );
  const headers = { 'user-agent': 'a"b' };
  for (const url of ['h.test/health', 'h.test/ping/1', 'h.test/x']) await get(url, { headers });
  await expect.poll(() => accessLines.length).toBe(1);
  expect(JSON.parse(accessLines[0])).toEqual({ to: 'default-a-80', in: 'default/h', ua: 'a"b', r: '', s: 200 });
  change(data);
  await get('h.test', { headers });
  await expect.poll(() => accessLines[1]).toContain('"ua":"a\\x22b", "r":"-"');
  change({});
  await get('h.test');
  await expect.poll(() => accessLines[2]).toContain('"host":"h.test"');
});

it('follows the versions and ciphers of TLS', async () => {
  const { cert, key } = await makeCertificate('h', { hosts: ['h.test'] });
  const sites = [
    site('h', {}, { tls: [{ hosts: ['h.test'], secretName: 'pair' }] }),
    secret('pair', { 'tls.crt': cert, 'tls.key': key }),
  ];
  const { who, change } = await startWith({ 'ssl-protocols': 'TLSv1.3' }, sites);
  const attempt = (tls) => who('h.test', { tls }).catch(() => 'refused');
  const old = (ciphers) => attempt({ maxVersion: 'TLSv1.2', ciphers });
  expect([await attempt({}), await old()]).toEqual(['a', 'refused']);
  const [strong, other] = ['ECDHE-ECDSA-AES256-GCM-SHA384', 'ECDHE-ECDSA-AES128-GCM-SHA256'];
  change({ 'ssl-ciphers': strong });
  expect([await old(strong), await old(other), await attempt({ minVersion: 'TLSv1.3' })]).toEqual([
    'a',
    'refused',
    'a',
  ]);
});

it.each([100, 200_000])('prefers Brotli to gzip, for %i bytes', async (length) => {
  const { get, answers } = await startWith({ 'enable-brotli': 'true', 'use-gzip': 'true', 'gzip-min-length': '1' });
  const body = 'x'.repeat(length);
  answers.a = () => ({ body, headers: { 'content-type': 'text/css' } });
  const accepting = (codings) => get('h.test', { headers: { 'accept-encoding': codings } });
  const { headers, bytes } = await accepting('gzip, br');
  expect([headers['content-encoding'], headers.vary, String(brotliDecompressSync(bytes))]).toEqual([
    'br',
    'Accept-Encoding',
    body,
  ]);
  expect((await accepting('gzip, br;q=0')).headers['content-encoding']).toBe('gzip');
});

it('sends spans to a gRPC collector', async () => {
  const same = (bytes) => bytes;
  const Export = {
    path: '/opentelemetry.proto.collector.trace.v1.TraceService/Export',
    requestDeserialize: same,
    responseSerialize: same,
  };
  const received = [];
  const collect = (call, done) => done(null, Buffer.alloc(0), void received.push(call.request.toString('latin1')));
  const collector = await startGrpcServer({ service: { Export }, handlers: { Export: collect } });
  const data = {
    'enable-opentelemetry': 'true',
    'otlp-collector-host': '127.0.0.1',
    'otlp-collector-port': String(collector.port),
    'otel-service-name': 'edge-proxy',
    'otel-schedule-delay-millis': '10',
    'opentelemetry-operation-name': 'HTTP $request_method $uri',
  };
  const { whoAll, a, said } = await startWith(data, [site('h'), site('quiet', { 'enable-opentelemetry': 'false' })]);
  await whoAll('h.test/cart', 'quiet.test');
  expect([said(), a.seen.map(({ headers }) => 'traceparent' in headers)]).toEqual([[], [true, false]]);
  await expect.poll(() => received[0]).toMatch(/edge-proxy.*HTTP GET \/cart/s);
});

it('refuses the annotations that the ConfigMap forbids', async () => {
  const sites = [
    site('s', { 'configuration-snippet': 'add_header A b;' }),
    site('w', { 'upstream-vhost': 'evil.test' }),
  ];
  const { whoAll, change } = await startWith({}, sites);
  expect(await whoAll('s.test', 'w.test')).toEqual(['a', 'a']);
  change({ 'allow-snippet-annotations': 'false', 'annotation-value-word-blocklist': 'lua, evil' });
  expect(await whoAll('s.test', 'w.test')).toEqual([503, 503]);
});

it('gives --default-backend-service what matches nothing, and asks it for error pages', async () => {
  const sites = [site('h', {}, { paths: [path('Prefix', '/app')] })];
  const defaultBackendService = { namespace: 'default', name: 'c' };
  const { whoAll, answers, c, said } = await startWith({ 'custom-http-errors': '502' }, sites, {
    defaultBackendService,
  });
  expect([await whoAll('h.test/app', 'h.test/else', 'nobody.test'), said()]).toEqual([['a', 'c', 'c'], []]);
  answers.a = () => ({ status: 502 });
  expect([await whoAll('h.test/app'), c.seen.at(-1).headers['x-code']]).toEqual([['c'], '502']);
});

it('reads another prefix, and Ingresses with no class', async () => {
  const rules = [{ ...ingressRule('p.test'), http: { paths: [path('Prefix', '/')] } }];
  const annotations = {
    'ingress.kubernetes.io/whitelist-source-range': '127.0.0.2',
    'ingress.kubernetes.io/cors-max-age': '1',
  };
  const documents = [ingress('p', { rules }, { annotations }), site('usual', { 'denylist-source-range': '127.0.0.1' })];
  const options = { fromFiles: false, annotationsPrefix: 'ingress.kubernetes.io', watchIngressWithoutClass: true };
  const { who, problems } = await startSites(documents, options);
  expect([await who('p.test'), await who('p.test', { from: '127.0.0.2' }), await who('usual.test')]).toEqual([
    403,
    'a',
    'a',
  ]);
  expect(
    problems()
      .map(({ field }) => field)
      .sort(),
  ).toEqual([
    'metadata.annotations.ingress.kubernetes.io/cors-max-age',
    'metadata.annotations.nginx.ingress.kubernetes.io/denylist-source-range',
  ]);
  expect(await (await startSites(documents, { ...options, watchIngressWithoutClass: false })).who('p.test')).toBe(404);
});

it('refuses the handshake for a name that nothing has', async () => {
  const { cert, key } = await makeCertificate('default');
  const settings = { defaultCertificate: { cert, key } };
  const { who, change } = await startWith({ 'ssl-reject-handshake': 'true' }, undefined, {}, settings);
  expect(await who('h.test', { tls: {} })).toBe('a');
  await expect(who('nobody.test', { tls: {} })).rejects.toThrow(/unrecognized name/);
  change({});
  expect(await who('nobody.test', { tls: {} })).toBe(404);
});

it("logs the backend's times as nginx does", async () => {
  const data = { 'log-format-upstream': '$upstream_connect_time $upstream_response_time' };
  const { whoAll, accessLines } = await startWith(data, undefined, {}, { accessLog: 'json' });
  await whoAll('h.test', 'nobody.test');
  await expect.poll(() => accessLines).toEqual([expect.stringMatching(/^\d+\.\d{3} \d+\.\d{3}$/), '- -']);
});

it('leaves out of the log what an annotation or a snippet says', async () => {
  const sites = [
    site('quiet', { 'enable-access-log': 'false' }),
    site('h', { 'server-snippet': 'location = /ping { access_log off; return 204; }' }),
  ];
  const { whoAll, accessLines, said } = await startWith({}, sites, {}, { accessLog: 'json' });
  expect(await whoAll('quiet.test', 'h.test/ping', 'h.test/x')).toEqual(['a', 204, 'a']);
  await expect.poll(() => accessLines.length).toBe(1);
  expect([accessLines[0], said()]).toEqual([expect.stringContaining('/x'), []]);
});

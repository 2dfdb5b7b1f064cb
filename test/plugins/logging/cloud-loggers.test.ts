// The services here are stand-ins, written to the published protocols.
import { createHash, createHmac, generateKeyPairSync } from 'node:crypto';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import protobuf from 'protobufjs';
import { expect, it } from 'vitest';
import { makeSelfSigned } from '../../../src/engine/tls/self-signed.ts';
import { formatSw8 } from '../../../src/plugins/kit/sw8.ts';
import { listen, startBackend, startServer } from '../../support/backend.ts';
import { startGateway, startRoute } from '../../support/gateway.ts';
import { scratchFolder } from '../../support/portico.ts';
import { arrived, LOOPBACK, startUdpSink, tally } from './support.ts';

const ALONE = { batch_max_size: 1 };
const private_key = generateKeyPairSync('rsa', { modulusLength: 1024 }).privateKey.export({
  type: 'pkcs8',
  format: 'pem',
});

async function startGoogle() {
  const issuer = await startBackend(() => ({
    body: JSON.stringify({ access_token: `t${issuer.seen.length}`, expires_in: 3600 }),
  }));
  const sink = await startBackend();
  return {
    sink,
    account: { client_email: 'a@b.test', private_key, project_id: 'p', token_uri: issuer.url, entries_uri: sink.url },
  };
}

it('google-cloud-logging posts entries, and gets a new token when one is refused', async () => {
  const { sink, account } = await startGoogle();
  sink.answer = ({ headers }) => ({ status: headers.authorization === 'Bearer t1' ? 401 : 200 });
  const config = { auth_config: account, max_retry_count: 1, retry_delay: 0, ...ALONE };
  await (await startRoute({ 'google-cloud-logging': config })).send({ headers: { 'user-agent': 'me' } });
  const [, { headers, body }] = await arrived(sink.seen, 2);
  expect(headers.authorization).toBe('Bearer t2');
  expect(JSON.parse(body).entries).toMatchObject([
    {
      logName: 'projects/p/logs/apisix.apache.org%2Flogs',
      resource: { type: 'global' },
      httpRequest: { status: 200, userAgent: 'me', latency: expect.stringMatching(/^\d+\.\d{3}s$/) },
    },
  ]);
});

it.each([
  [true, 'sent'],
  [false, 'failed'],
])('google-cloud-logging lets a namespace use an auth_file only if it is allowed (%s)', async (isAllowed, outcome) => {
  const { sink, account } = await startGoogle();
  const auth_file = join(scratchFolder({ key: JSON.stringify(account) }), 'key');
  const rule = {
    apiVersion: 'apisix.apache.org/v2',
    kind: 'ApisixGlobalRule',
    metadata: { name: 'log' },
    spec: { plugins: [{ name: 'google-cloud-logging', enable: true, config: { auth_file, ...ALONE } }] },
  };
  const pluginAttributes = { 'google-cloud-logging': { allowed_files: isAllowed ? [auth_file] : [] } };
  const gateway = await startGateway(JSON.stringify(rule), { pluginAttributes });
  await gateway.send();
  await expect.poll(() => tally(gateway.engine.metrics, outcome)).toBe(1);
  expect(sink.seen).toHaveLength(Number(isAllowed));
});

it('loggly sends syslog with the mapped severity, or posts in bulk', async () => {
  const [udp, http, { upstream }] = [await startUdpSink(), await startBackend(), await startBackend({ status: 503 })];
  const loggly = {
    customer_token: 'tok',
    tags: ['a"]', 'b'],
    severity_map: { 503: 'err' },
    log_format: { a: 1 },
    ...ALONE,
  };
  const routes = [{ id: 'r', uri: '/*', upstream, plugins: { loggly } }];
  const gateway = await startGateway({ routes, plugin_metadata: [{ id: 'loggly', host: LOOPBACK, port: udp.port }] });
  await gateway.send();
  expect((await arrived(udp.seen))[0]).toMatch(
    /^<11>1 \S+ \S+ apisix \d+ - \[tok@41058 tag="a\\"\\]" tag="b"\] \{"a":1,"route_id":"r"\}$/,
  );
  gateway.apply({ routes, plugin_metadata: [{ id: 'loggly', host: `${LOOPBACK}:${http.port}`, protocol: 'http' }] });
  await gateway.send();
  expect(await arrived(http.seen)).toMatchObject([
    { url: '/bulk/tok/tag/bulk', headers: { 'x-loggly-tag': 'a"],b' }, body: '{"a":1,"route_id":"r"}' },
  ]);
});

it("skywalking-logger ties an entry to the request's trace", async () => {
  const sink = await startBackend();
  const gateway = await startRoute({
    'skywalking-logger': { endpoint_addr: sink.url, log_format: { a: '$uri' }, ...ALONE },
  });
  const place = { parentService: 's', parentServiceInstance: 'i', parentEndpoint: 'e', networkAddressUsedAtPeer: 'n' };
  await gateway.send({
    path: '/x',
    headers: { sw8: formatSw8({ traceId: 't', parentTraceSegmentId: 'g', parentSpanId: 3, ...place }) },
  });
  const [{ url, body }] = await arrived(sink.seen);
  const [entry] = JSON.parse(body);
  expect(url).toBe('/v3/logs');
  expect(entry).toMatchObject({
    traceContext: { traceId: 't', traceSegmentId: 'g', spanId: 3 },
    service: 'APISIX',
    endpoint: '/x',
  });
  expect(JSON.parse(entry.body.json.json).a).toBe('/x');
});

it('sls-logger gives its secret to an unknown server only with ssl_verify off', async () => {
  const seen = [];
  const server = createTlsServer(await makeSelfSigned('sls'), (socket) =>
    socket.on('error', () => {}).on('data', (chunk) => seen.push(String(chunk))),
  );
  const { port } = await listen(server);
  const config = {
    host: LOOPBACK,
    port,
    project: 'p',
    logstore: 'l',
    access_key_id: 'i',
    access_key_secret: 's',
    ...ALONE,
  };
  const wary = await startRoute({ 'sls-logger': config });
  await wary.send();
  await expect.poll(() => tally(wary.engine.metrics, 'failed')).toBe(1);
  await (await startRoute({ 'sls-logger': { ...config, ssl_verify: false } })).send();
  expect(await arrived(seen)).toEqual([
    expect.stringMatching(
      /^<46>1 .* \[logservice project="p" logstore="l" access-key-id="i" access-key-secret="s"\] \{.*\}\n$/,
    ),
  ]);
});

it('tencent-cloud-cls uploads signed protobuf', async () => {
  const seen = [];
  const { port } = await startServer(async (request, response) => {
    seen.push({ request, body: Buffer.concat(await request.toArray()) });
    response.end();
  });
  const place = { cls_host: `${LOOPBACK}:${port}`, cls_topic: 't', scheme: 'http', secret_id: 'id', secret_key: 'key' };
  const config = {
    ...place,
    log_format: { uri: '$uri', none: '$arg_none', n: { a: 1 } },
    global_tag: { route_id: 'é' },
    ...ALONE,
  };
  await (await startRoute({ 'tencent-cloud-cls': config })).send('/x');
  const [{ request, body }] = await arrived(seen);
  const { root } = protobuf.parse(`message Pair { required string key = 1; required string value = 2; }
    message Log { required int64 time = 1; repeated Pair contents = 2; }
    message Group { repeated Log logs = 1; optional string source = 4; }
    message Groups { repeated Group groups = 1; }`);
  const [log] = root.lookupType('Groups').decode(body).toJSON().groups[0].logs;
  expect(Object.fromEntries(log.contents.map(({ key, value }) => [key, value]))).toEqual({
    uri: '/x',
    n: '{"a":1}',
    route_id: 'é',
  });
  expect(request.url).toBe('/structuredlog?topic_id=t');
  const given = new URLSearchParams(request.headers.authorization);
  const hmac = (key, text) => createHmac('sha1', key).update(text).digest('hex');
  const digest = createHash('sha1').update('post\n/structuredlog\n\n\n').digest('hex');
  expect(given.get('q-signature')).toBe(
    hmac(hmac('key', given.get('q-key-time')), `sha1\n${given.get('q-sign-time')}\n${digest}\n`),
  );
  expect(Math.abs(Number(log.time) / 1000 - Number.parseInt(given.get('q-sign-time'), 10))).toBeLessThan(600);
});

it('lago bills the valid events of a batch that is refused for another', async () => {
  const sink = await startBackend(({ body }) =>
    body.includes('"req_bad"')
      ? { status: 422, body: '{"error_details":{"0":{"transaction_id":["value_already_exist"]}}}' }
      : {},
  );
  const event = { event_transaction_id: 'req_${arg_id}', event_subscription_id: 'sub', event_code: 'calls' };
  const lago = {
    endpoint_addrs: [sink.url],
    token: 'k',
    ...event,
    event_properties: { status: '${status}' },
    batch_max_size: 2,
  };
  const gateway = await startRoute({ lago });
  for (const id of ['bad', 'good']) await gateway.send(`/?id=${id}`);
  const [, { url, headers, body }] = await arrived(sink.seen, 2);
  expect([url, headers.authorization]).toEqual(['/api/v1/events/batch', 'Bearer k']);
  expect(JSON.parse(body).events).toEqual([
    {
      transaction_id: 'req_good',
      external_subscription_id: 'sub',
      code: 'calls',
      timestamp: expect.any(Number),
      properties: { status: '200' },
    },
  ]);
  await expect
    .poll(() => [tally(gateway.engine.metrics, 'sent'), tally(gateway.engine.metrics, 'failed')])
    .toEqual([1, 1]);
});

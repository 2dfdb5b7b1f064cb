import { once } from 'node:events';
import { connect } from 'node:net';
import { createServer } from 'node:tls';
import { expect, it } from 'vitest';
import { TcpWriter } from '../../../src/plugins/kit/sinks/tcp.ts';
import { strftime } from '../../../src/plugins/logging/strftime.ts';
import { DEAD_PORT, listen, startBackend, startServer, startTcpServer } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { startGateway, startRoute } from '../../support/gateway.ts';
import { arrived, LOOPBACK, startTcpSink, startUdpSink, tally } from './support.ts';

const PATIENT = { timeout: 50_000 };
const [A, B] = ['/a', '/b'].map((uri) => `{"uri":"${uri}","route_id":"r"}`);

/** Logs `/a` and `/b`, in one batch unless the configuration says otherwise. */
async function logTwo(name, config) {
  const gateway = await startRoute({ [name]: { batch_max_size: 2, log_format: { uri: '$uri' }, ...config } });
  expect(gateway.problems()).toEqual([]);
  for (const path of ['/a', '/b']) expect((await gateway.send(path)).status).toBe(200);
  return gateway;
}

it.each([
  ['json', 'application/json', `[${A},${B}]`],
  ['new_line', 'text/plain', `${A}\n${B}`],
])('http-logger posts a batch as %s', async (concat_method, type, body) => {
  const sink = await startBackend();
  await logTwo('http-logger', { uri: `${sink.url}/in?x=1`, auth_header: 'Bearer t', concat_method });
  const headers = { 'content-type': type, authorization: 'Bearer t' };
  expect(await arrived(sink.seen)).toMatchObject([{ method: 'POST', url: '/in?x=1', headers, body }]);
});

it('answers requests while the sink hangs, and drops past max_pending_entries', async () => {
  const sink = await startServer(() => {});
  const plugins = { 'http-logger': { uri: sink.url, batch_max_size: 1, timeout: 600 } };
  const { send, engine } = await startRoute(plugins, {
    plugin_metadata: [{ id: 'http-logger', max_pending_entries: 2 }],
  });
  for (let n = 0; n < 5; n++) expect((await send()).status).toBe(200);
  expect(tally(engine.metrics, 'full')).toBe(3);
  await expect.poll(() => sink.sockets.size).toBeGreaterThan(0);
  sink.close();
  await expect.poll(() => tally(engine.metrics, 'failed')).toBe(2);
});

it.each(['removal', 'shutdown'])('sends what it holds at %s', async (event) => {
  const sink = await startBackend();
  const gateway = await logTwo('http-logger', {
    uri: sink.url,
    batch_max_size: 9,
    inactive_timeout: 600,
    buffer_duration: 600,
  });
  expect(sink.seen).toEqual([]);
  if (event === 'removal') gateway.apply({ routes: [] });
  else await gateway.engine.close(1000);
  expect(event === 'removal' ? await arrived(sink.seen) : sink.seen).toMatchObject([{ body: `[${A},${B}]` }]);
});

const deadUrl = `http://${LOOPBACK}:${DEAD_PORT}`;
const dead = { host: LOOPBACK, port: DEAD_PORT };

it.each([
  ['http-logger', { uri: deadUrl }],
  ['tcp-logger', dead],
  ['tcp-logger', { ...dead, tls: true }],
  ['syslog', dead],
  ['kafka-logger', { brokers: [dead], kafka_topic: 't' }],
  ['elasticsearch-logger', { endpoint_addr: deadUrl, field: { index: 'i' } }],
])('%s counts what a dead sink loses', async (name, config) => {
  const { engine, log } = await logTwo(name, config);
  await expect.poll(() => tally(engine.metrics, 'failed')).toBe(2);
  expect(log.lines).toMatchObject([{ plugin: name, id: 'r', cause: expect.stringContaining('ECONNREFUSED') }]);
});

it('tcp-logger sends a batch over TLS, under the given name', async () => {
  const { cert, key } = await makeCertificate('logs.test');
  const { server, port } = await listen(createServer({ cert, key }));
  const received = once(server, 'secureConnection').then(async ([socket]) => [
    socket.servername,
    (await socket.toArray()).join(''),
  ]);
  await logTwo('tcp-logger', { host: LOOPBACK, port, tls: true, tls_options: 'logs.test', ...PATIENT });
  expect(await received).toEqual(['logs.test', `[${A},${B}]`]);
});

it('gives up a write that the server does not take', async () => {
  const { port } = await startTcpServer((socket) => socket.pause());
  const writer = new TcpWriter({ host: LOOPBACK, port, tls: false, timeoutMs: 50, idleMs: 0 });
  await expect(writer.write('x'.repeat(32 * 1024 * 1024))).rejects.toThrow('took over 50 ms');
});

it('udp-logger splits batches to fit a datagram, and drops an entry that cannot', async () => {
  const { host, port, seen } = await startUdpSink();
  const log_format = Object.fromEntries([...'abcde'].map((key) => [key, '$arg_x']));
  const { send, engine } = await startRoute({ 'udp-logger': { host, port, log_format, ...PATIENT } });
  for (const length of [8000, 8000, 14_000]) await send(`/?x=${'x'.repeat(length)}`);
  await engine.close(1000);
  expect((await arrived(seen, 2)).map((datagram) => JSON.parse(datagram).length)).toEqual([1, 1]);
  expect(tally(engine.metrics, 'failed')).toBe(1);
});

const syslogLine = (json) =>
  new RegExp(`^<46>1 \\d{4}-\\S+Z \\S+ apisix ${process.pid} - - ${json.replace(/[{}]/g, '\\$&')}\n$`);

it('syslog keeps its connection, and makes a new one when the server has closed it', async () => {
  const sink = await startTcpSink();
  const { send, engine } = await logTwo('syslog', { host: LOOPBACK, port: sink.port, ...PATIENT });
  await expect.poll(() => tally(engine.metrics, 'sent')).toBe(2);
  for (const path of ['/a', '/b']) await send(path);
  await expect
    .poll(() => sink.seen[0]?.split(/(?<=\n)/))
    .toEqual([A, B, A, B].map((json) => expect.stringMatching(syslogLine(json))));
  await Promise.all([...sink.sockets].map((socket) => once(socket.end(), 'close')));
  for (const path of ['/a', '/b']) await send(path);
  expect((await arrived(sink.seen, 2))[1]).toContain(A);
});

it('syslog reports a stream session, one datagram a message', async () => {
  const { host, port, seen } = await startUdpSink();
  const { upstream } = await startTcpServer((socket) => socket.end('hi'));
  const syslog = { host, port, sock_type: 'udp', batch_max_size: 1, ...PATIENT };
  const { engine } = await startGateway({
    stream_routes: [{ id: 's', upstream, plugins: { syslog } }],
    plugin_metadata: [{ id: 'syslog', log_format: { sent: '$bytes_sent' } }],
  });
  await connect((await engine.listen('tcp', { host, port: 0 })).port, host).toArray();
  expect((await arrived(seen))[0]).toMatch(syslogLine('{"sent":2,"route_id":"s"}'));
});

it('syslog can count octets', async () => {
  const { host, port, seen } = await startTcpSink();
  await logTwo('syslog', { host, port, framing: 'octet_counting', log_format: { text: 'é' }, ...PATIENT });
  await expect.poll(() => seen[0]?.match(/}/g)?.length).toBe(2);
  const frames = [...seen[0].matchAll(/(\d+) (<46>[^}]+})/gy)];
  expect(frames.map(([, length, message]) => Buffer.byteLength(message) - Number(length))).toEqual([0, 0]);
});

it('loki-logger makes a stream of each label set', async () => {
  const sink = await startBackend({ status: 204 });
  const config = {
    endpoint_addrs: [sink.url],
    tenant_id: 't',
    headers: { Authorization: 'a' },
    log_labels: { job: 'j', at: '$uri' },
  };
  await logTwo('loki-logger', { ...config, ...PATIENT });
  const [push] = await arrived(sink.seen);
  expect(push).toMatchObject({ url: '/loki/api/v1/push', headers: { 'x-scope-orgid': 't', authorization: 'a' } });
  const stream = (at, line) => ({ stream: { job: 'j', at }, values: [[expect.stringMatching(/^\d{19}$/), line]] });
  expect(JSON.parse(push.body)).toEqual({ streams: [stream('/a', A), stream('/b', B)] });
});

it('loki-logger gives equal lines times that differ below the millisecond', async () => {
  const sink = await startBackend({ status: 204 });
  await logTwo('loki-logger', { endpoint_addrs: [sink.url], log_format: { same: 'text' }, ...PATIENT });
  const [[first], [second]] = JSON.parse((await arrived(sink.seen))[0].body).streams[0].values;
  expect(first.slice(13)).not.toBe(second.slice(13));
});

it('elasticsearch-logger gives the default entry the time that a data stream needs', async () => {
  const sink = await startBackend();
  await logTwo('elasticsearch-logger', { endpoint_addr: sink.url, field: { index: '$arg_no' }, log_format: undefined });
  const [action, document] = (await arrived(sink.seen, 2))[1].body.split('\n', 2).map((line) => JSON.parse(line));
  expect(action).toEqual({ create: { _index: '_' } });
  expect(document['@timestamp']).toBe(new Date(document.start_time).toISOString());
});

it.each([
  ['8.1.0', 'create', ''],
  ['7.10.2', 'create', ''],
  ['7.4.2', 'index', ''],
  ['6.8.0', 'index', ',"_type":"_doc"'],
])('elasticsearch-logger writes for version %s, and retries only what failed', async (number, verb, type) => {
  const items = [{ [verb]: { status: 201 } }, { [verb]: { status: 429, error: { type: 'busy' } } }];
  const replies = [{ version: { number } }, { errors: true, items }, { errors: false, items: [items[0]] }];
  const sink = await startBackend(() => ({ body: JSON.stringify(replies.shift()) }));
  const config = {
    field: { index: 'log-$route_id-{%Y}' },
    auth: { username: 'u', password: 'p' },
    max_retry_count: 1,
    retry_delay: 0,
  };
  await logTwo('elasticsearch-logger', { endpoint_addrs: [sink.url], ...config });
  const action = `{"${verb}":{"_index":"log-r-${new Date().getFullYear()}"${type}}}`;
  const headers = { authorization: 'Basic dTpw', 'content-type': 'application/x-ndjson' };
  expect(await arrived(sink.seen, 3)).toMatchObject([
    { method: 'GET', url: '/' },
    { url: '/_bulk', headers, body: `${action}\n${A}\n${action}\n${B}\n` },
    { body: `${action}\n${B}\n` },
  ]);
});

it('formats dates as strftime does, also where the ISO year differs', () => {
  expect(strftime('%F %y %j %U %W %G-%V %u %w %b %H%M%S %%', new Date(2021, 0, 3, 4, 5, 6))).toBe(
    '2021-01-03 21 003 01 00 2020-53 7 0 Jan 040506 %',
  );
});

it('clickhouse-logger inserts rows, and moves to the next address for a retry', async () => {
  const sink = await startBackend();
  const config = { user: 'u', password: 'p', database: 'd', logtable: 't', max_retry_count: 1, retry_delay: 0 };
  await logTwo('clickhouse-logger', { endpoint_addrs: [deadUrl, sink.url], ...config });
  const headers = { 'x-clickhouse-user': 'u', 'x-clickhouse-key': 'p', 'x-clickhouse-database': 'd' };
  expect(await arrived(sink.seen)).toMatchObject([{ headers, body: `INSERT INTO t FORMAT JSONEachRow ${A} ${B}` }]);
});

it('splunk-hec-logging sends events one after another', async () => {
  const sink = await startBackend();
  await logTwo('splunk-hec-logging', { endpoint: { uri: sink.url, token: 't', channel: 'c' }, log_format: undefined });
  const [{ headers, body }] = await arrived(sink.seen);
  expect(headers).toMatchObject({ authorization: 'Splunk t', 'x-splunk-request-channel': 'c' });
  const event = (path) => ({
    sourcetype: '_json',
    event: { request_url: expect.stringMatching(`${path}$`), response_status: 200 },
  });
  expect(JSON.parse(`[${body.replace('}{', '},{')}]`)).toMatchObject([event('/a'), event('/b')]);
});

it.each([
  ['http-logger', { uri: 'ftp://x' }, 'uri', 'error'],
  ['http-logger', { uri: deadUrl, include_req_body_expr: [['a', '?', 1]] }, 'include_req_body_expr', 'error'],
  ['clickhouse-logger', { endpoint_addr: deadUrl, logtable: 't SELECT 1' }, 'logtable', 'error'],
  ['elasticsearch-logger', { endpoint_addr: deadUrl, field: { index: '{%Q}' } }, 'field.index', 'error'],
  ['loki-logger', { endpoint_addrs: [deadUrl], headers: { 'a b': 'c' } }, 'headers', 'error'],
  ['syslog', { ...dead, sock_type: 'udp', tls: true }, 'tls', 'error'],
  ['syslog', { ...dead, sock_type: 'udp', framing: 'octet_counting' }, 'framing', 'error'],
  ['loki-logger', { endpoint_addrs: [deadUrl], log_labels: { 'a-b': 'c' } }, 'log_labels.a-b', 'warning'],
  ['loki-logger', { endpoint_addrs: [deadUrl], log_labels: {} }, 'log_labels', 'warning'],
  ['datadog', { constant_tags: Array(20).fill('a'.repeat(200)) }, 'constant_tags', 'warning'],
  ['kafka-logger', { brokers: [dead], kafka_topic: 'a b' }, 'kafka_topic', 'warning'],
  ['kafka-logger', { brokers: [dead], kafka_topic: 't', api_version: 2 }, 'api_version', 'warning'],
])('%s reports its faulty field (%#)', async (name, config, field, severity) => {
  const { problems } = await startRoute({ [name]: config });
  expect(problems()).toMatchObject([{ severity, field: expect.stringContaining(`${name}.${field}`) }]);
});

import fc from 'fast-check';
import { expect, it } from 'vitest';
import { formatSw8, parseSw8 } from '../../../src/plugins/kit/sw8.ts';
import { readB3 } from '../../../src/plugins/telemetry/b3.ts';
import { formatTraceparent, parseTraceparent } from '../../../src/plugins/telemetry/opentelemetry/trace-context.ts';
import { HeaderList } from '../../../src/sdk/index.ts';
import { startBackend } from '../../support/backend.ts';
import { startGateway, startRoute } from '../../support/gateway.ts';
import { arrived, startUdpSink } from '../logging/support.ts';

const TRACE = '80f198ee56343ba864fe8b2a57d3eff7';
const SPAN = 'e457b5a2e4d86bd1';

async function traceWithZipkin(config, headers, more = {}) {
  const collector = await startBackend({ status: 202 });
  const zipkin = { endpoint: `${collector.url}/api/v2/spans`, sample_ratio: 1, ...config };
  const plugins = { zipkin, 'proxy-rewrite': { headers: { set: { 'X-Trace': '$zipkin_trace_id' } } }, ...more };
  const { send, backend, engine } = await startRoute(
    plugins,
    {},
    { pluginAttributes: { zipkin: { set_ngx_var: true } } },
  );
  await send({ path: '/a', headers });
  await engine.close(1000);
  const spans = collector.seen.flatMap(({ body }) => JSON.parse(body));
  return {
    sent: backend.last()?.headers,
    spans: Object.fromEntries(spans.map((span) => [span.name.replace('apisix.', ''), span])),
  };
}

it.each([[{ b3: `${TRACE}-${SPAN}-1` }], [{ 'X-B3-TraceId': TRACE, 'X-B3-SpanId': SPAN, 'X-B3-Sampled': '1' }]])(
  'zipkin continues %j',
  async (headers) => {
    const { sent, spans } = await traceWithZipkin({ sample_ratio: 0.00001, service_name: 'edge' }, headers);
    const { request, proxy } = spans;
    expect(spans).toMatchObject({
      request: {
        traceId: TRACE,
        parentId: SPAN,
        kind: 'SERVER',
        localEndpoint: { serviceName: 'edge', ipv4: '127.0.0.1' },
        tags: { 'http.url': '/a', 'http.status_code': '200' },
      },
      proxy: { parentId: request.id, timestamp: request.timestamp },
      response_span: { parentId: request.id, timestamp: proxy.timestamp + proxy.duration },
    });
    expect(sent).toMatchObject({
      'x-b3-traceid': TRACE,
      'x-b3-spanid': proxy.id,
      'x-b3-parentspanid': request.id,
      'x-b3-sampled': '1',
      'x-trace': TRACE,
    });
    expect(sent.b3).toBeUndefined();
  },
);

it('zipkin passes a refusal to sample on', async () => {
  const { sent, spans } = await traceWithZipkin({}, { b3: '0' });
  expect([sent['x-b3-sampled'], spans]).toEqual(['0', {}]);
});

it('zipkin starts afresh after a bad header, with the spans of version 1', async () => {
  const { spans } = await traceWithZipkin({ span_version: 1 }, { b3: 'not-a-trace' });
  expect(Object.keys(spans)).toEqual(['request', 'rewrite', 'access', 'proxy', 'body_filter']);
  expect(spans.request.parentId).toBeUndefined();
});

it('zipkin reports a request that a plugin refuses', async () => {
  expect((await traceWithZipkin({}, {}, { 'key-auth': {} })).spans.request.tags['http.status_code']).toBe('401');
});

it('skywalking continues sw8, reports a segment and announces the instance', async () => {
  const collector = await startBackend();
  const skywalking = { endpoint_addr: collector.url, service_name: 'edge', service_instance_name: 'one' };
  const { send, backend, engine } = await startRoute({ skywalking: {} }, {}, { pluginAttributes: { skywalking } });
  const header = (...fields) =>
    `1-${fields.map((field) => (typeof field === 'number' ? field : btoa(field))).join('-')}`;
  await send({ path: '/a', headers: { sw8: header('trace', 'segment', 3, 'web', 'web-1', '/page', 'gw:80') } });
  await send({ path: '/b', headers: { sw8: '1-broken' } });
  await engine.close(1000);
  expect(collector.seen.map(({ url }) => url)).toEqual([
    '/v3/segments',
    '/v3/management/reportProperties',
    '/v3/management/keepAlive',
  ]);
  const [continued, fresh] = collector.seen.flatMap(({ body }) => JSON.parse(body));
  const refs = [
    {
      traceId: 'trace',
      parentTraceSegmentId: 'segment',
      parentSpanId: 3,
      parentService: 'web',
      networkAddressUsedAtPeer: 'gw:80',
    },
  ];
  expect(continued).toMatchObject({
    traceId: 'trace',
    service: 'edge',
    spans: [
      { spanId: 0, parentSpanId: -1, spanType: 'Entry', operationName: '/a', isError: false, refs },
      { spanId: 1, parentSpanId: 0, spanType: 'Exit' },
    ],
  });
  expect(backend.seen[0].headers.sw8).toBe(
    header('trace', continued.traceSegmentId, 1, 'edge', 'one', '/a', 'upstream service'),
  );
  expect(fresh.spans[0].refs).toBeUndefined();
});

it('datadog sends six metrics with tags, in which a name stays text', async () => {
  const { host, port, seen } = await startUdpSink();
  const { upstream } = await startBackend();
  const datadog = { batch_max_size: 1, include_path: true, include_method: true, constant_tags: ['team:a'] };
  const { send } = await startGateway({
    routes: [{ id: 'r', name: 'a,b|c', uri: '/*', upstream, plugins: { datadog } }],
    plugin_metadata: [{ id: 'datadog', host, port, namespace: 'gw' }],
  });
  await send();
  const tags =
    'source:apisix,team:a,route_name:a_b_c,path:/*,method:GET,balancer_ip:127.0.0.1,response_status:200,response_status_class:2xx,scheme:http';
  const names = [
    'request.counter|c',
    'request.latency|h',
    'upstream.latency|h',
    'apisix.latency|h',
    'ingress.size|ms',
    'egress.size|ms',
  ];
  const lines = (await arrived(seen))[0].split('\n');
  expect(lines.map((line) => line.replace(/:[\d.]+\|/, '|'))).toEqual(names.map((name) => `gw.${name}|#${tags}`));
});

it('datadog keeps datagrams within 1,432 bytes', async () => {
  const { host, port, seen } = await startUdpSink();
  const datadog = { batch_max_size: 1, constant_tags: [`a:${'é'.repeat(190)}`] };
  const { send } = await startRoute({ datadog }, { plugin_metadata: [{ id: 'datadog', host, port }] });
  await send();
  await expect.poll(() => seen.map((datagram) => datagram.split('\n').length)).toEqual([2, 2, 2]);
  expect(Math.max(...seen.map((datagram) => Buffer.byteLength(datagram)))).toBeLessThanOrEqual(1432);
});

it('reads back the trace headers that it writes, and takes only valid ids from others', () => {
  const text = fc.string({ minLength: 1, unit: 'grapheme' });
  const names = [
    'traceId',
    'parentTraceSegmentId',
    'parentService',
    'parentServiceInstance',
    'parentEndpoint',
    'networkAddressUsedAtPeer',
  ];
  const sw8 = fc.record({ ...Object.fromEntries(names.map((name) => [name, text])), parentSpanId: fc.nat(10 ** 8) });
  fc.assert(fc.property(sw8, (context) => void expect(parseSw8(formatSw8(context))).toEqual(context)));

  const piece = fc.oneof(fc.constantFrom(TRACE, SPAN, '00', '01', '0'.repeat(16), 'd'), fc.string());
  const damaged = fc.tuple(fc.constantFrom([TRACE, SPAN, '1'], ['00', TRACE, SPAN, '01']), fc.nat(4), piece);
  fc.assert(
    fc.property(damaged, ([fields, at, other]) => {
      const value = fields.toSpliced(at, 1, other).join('-');
      const w3c = parseTraceparent([value]);
      if (w3c) expect(formatTraceparent(w3c).slice(2, -2)).toBe(value.slice(2, 53));
      for (const found of [w3c, readB3(HeaderList.fromRaw(['b3', value])).parent].filter(Boolean)) {
        expect(`${found.traceId}-${found.spanId}`).toMatch(/^(?!0+-)([0-9a-f]{16}){1,2}-(?!0+$)[0-9a-f]{16}$/);
      }
    }),
  );
});

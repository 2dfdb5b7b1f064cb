import protobuf from 'protobufjs';
import { expect, it } from 'vitest';
import { startServer } from '../../support/backend.ts';
import { startRoute } from '../../support/gateway.ts';
import { arrived } from '../logging/support.ts';

/** The field numbers of OTLP's trace service. */
const Export = protobuf
  .parse(`syntax = "proto3";
    message Export { repeated ResourceSpans resources = 1; }
    message ResourceSpans { Resource resource = 1; repeated ScopeSpans scopes = 2; }
    message Resource { repeated Pair attributes = 1; }
    message ScopeSpans { repeated Span spans = 2; }
    message Span {
      bytes trace = 1; bytes id = 2; string state = 3; bytes parent = 4; string name = 5; int32 kind = 6;
      fixed64 start = 7; fixed64 end = 8; repeated Pair attributes = 9; Status status = 15;
    }
    message Status { string message = 2; int32 code = 3; }
    message Pair { string key = 1; Value value = 2; }
    message Value { oneof value { string text = 1; bool flag = 2; int64 whole = 3; double real = 4; } }`)
  .root.lookupType('Export');

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const PARENT = '00f067aa0ba902b7';
const plain = (pairs) => Object.fromEntries(pairs.map(({ key, value }) => [key, Object.values(value)[0]]));

async function startTraced(config, metadata = {}, plugins = {}) {
  const spans = [];
  const collector = await startServer(async (request, response) => {
    const decoded = Export.toObject(Export.decode(Buffer.concat(await request.toArray())), { longs: Number });
    const [{ resource, scopes }] = decoded.resources;
    for (const span of scopes[0].spans) {
      const [trace, id, parent] = [span.trace, span.id, span.parent].map((bytes) => bytes?.toString('hex'));
      spans.push({
        ...span,
        trace,
        id,
        parent,
        attributes: plain(span.attributes),
        resource: plain(resource.attributes),
        request,
      });
    }
    response.end();
  });
  const settings = {
    collector: { address: `127.0.0.1:${collector.port}`, request_timeout: 50, request_headers: { Authorization: 't' } },
    batch_span_processor: { max_export_batch_size: 1 },
  };
  const plugin_metadata = [{ id: 'opentelemetry', ...settings, ...metadata }];
  const gateway = await startRoute({ opentelemetry: config, ...plugins }, { plugin_metadata });
  const passedOn = async (headers = {}, path = '/') => {
    await gateway.send({ headers, path });
    return gateway.backend.last().headers;
  };
  return { ...gateway, spans, passedOn };
}

it('continues a trace, and exports its span over OTLP', async () => {
  const config = {
    sampler: { name: 'always_on' },
    additional_attributes: ['arg_x'],
    additional_header_prefix_attributes: ['x-my-*', 'authorization'],
  };
  const resource = { 'service.name': 'edge', ratio: -0.5, isLive: true };
  const plugins = { 'proxy-rewrite': { headers: { set: { 'X-Span': '$opentelemetry_span_id' } } } };
  const { passedOn, spans, backend } = await startTraced(config, { resource, set_ngx_var: true }, plugins);
  backend.answer = { status: 503 };
  const context = { tracestate: 'a=1', baggage: 'user=7' };
  const sent = await passedOn(
    { traceparent: `00-${TRACE}-${PARENT}-01`, ...context, 'x-my-tier': 'gold', authorization: 's' },
    '/a?x=%C3%A9&jwt=s',
  );
  const [span] = await arrived(spans);
  expect(sent).toMatchObject({ traceparent: `00-${TRACE}-${span.id}-01`, 'x-span': span.id, ...context });
  expect(span).toMatchObject({
    trace: TRACE,
    parent: PARENT,
    state: 'a=1',
    name: 'GET /*',
    kind: 2,
    resource,
    status: { code: 2 },
  });
  expect(span.attributes).toMatchObject({
    'http.target': '/a?x=%C3%A9&jwt=******',
    'http.response.status_code': 503,
    'apisix.route_id': 'r',
    arg_x: 'é',
    'x-my-tier': 'gold',
    authorization: '******',
  });
  expect(span.end).toBeGreaterThan(span.start);
  expect(Math.abs(span.start / 1e6 - Date.now())).toBeLessThan(600_000);
  expect(span.request.url).toBe('/v1/traces');
  expect(span.request.headers).toMatchObject({ 'content-type': 'application/x-protobuf', authorization: 't' });
});

it('follows the caller under parent_base, and asks the root sampler for a new trace', async () => {
  const sampler = { name: 'parent_base', options: { root: { name: 'trace_id_ratio', options: { fraction: 0.5 } } } };
  const { passedOn, spans, engine } = await startTraced({ sampler }, { trace_id_source: 'x-request-id' });
  const [low, high] = ['1', 'f'].map((digit) => digit.repeat(32));
  const cases = [
    [{ traceparent: `00-${high}-${PARENT}-01` }, high, '01'],
    [{ traceparent: `00-${low}-${PARENT}-00` }, low, '00'],
    [{ 'x-request-id': low }, low, '01'],
    [{ 'x-request-id': high }, high, '00'],
  ];
  for (const [headers, trace, flags] of cases)
    expect((await passedOn(headers)).traceparent).toMatch(new RegExp(`^00-${trace}-\\w{16}-${flags}$`));
  await engine.close(1000);
  expect(spans.map(({ trace }) => trace).sort()).toEqual([low, high]);
});

it('starts a new trace when the header is bad, and drops the state that came with it', async () => {
  const { passedOn } = await startTraced({});
  const good = `00-${TRACE}-${PARENT}-01`;
  for (const traceparent of [
    'x',
    `ff-${TRACE}-${PARENT}-01`,
    `00-${TRACE}-${'0'.repeat(16)}-01`,
    `${good}-more`,
    [good, good],
  ]) {
    const sent = await passedOn({ traceparent, tracestate: 'a=1' });
    expect(sent.traceparent).toMatch(/^00-[0-9a-f]{32}-[0-9a-f]{16}-00$/);
    expect([sent.traceparent.includes(TRACE), sent.tracestate]).toEqual([false, undefined]);
  }
});

it('does nothing but warn, once, while it has no metadata', async () => {
  const { send, backend, log } = await startRoute({ opentelemetry: {} });
  await send();
  await send();
  expect(backend.last().headers.traceparent).toBeUndefined();
  expect(log.lines).toMatchObject([{ level: 'warn', plugin: 'opentelemetry' }]);
});

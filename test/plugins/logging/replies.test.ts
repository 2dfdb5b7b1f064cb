// What each sink makes of its service's replies.
import fc from 'fast-check';
import protobuf from 'protobufjs';
import { expect, it } from 'vitest';
import { post } from '../../../src/plugins/kit/sinks/http.ts';
import { rejectedSpans } from '../../../src/plugins/telemetry/opentelemetry/otlp.ts';
import { startBackend } from '../../support/backend.ts';
import { startRoute } from '../../support/gateway.ts';
import { tally } from './support.ts';

const ExportResponse = protobuf
  .parse(`syntax = "proto3";
    message Response { Partial partial = 1; }
    message Partial { int64 rejected = 1; string message = 2; }`)
  .root.lookupType('Response');
const partialSuccess = (rejected, message = 'why') =>
  Buffer.from(ExportResponse.encode({ partial: { rejected, message } }).finish());

const batches = { batch_max_size: 3, max_retry_count: 1, retry_delay: 0, log_format: { uri: '$uri' } };
const SINKS = {
  'http-logger': (uri) => ({ ...batches, uri, timeout: 50 }),
  'loki-logger': (url) => ({ ...batches, endpoint_addrs: [url], timeout: 50_000 }),
  'clickhouse-logger': (url) => ({ ...batches, endpoint_addr: url, logtable: 't', timeout: 50 }),
  'elasticsearch-logger': (url) => ({ ...batches, endpoint_addr: url, field: { index: 'i' }, timeout: 50 }),
  'splunk-hec-logging': (uri) => ({ ...batches, endpoint: { uri, token: 't', timeout: 50 } }),
  opentelemetry: () => ({ sampler: { name: 'always_on' } }),
};

/** Sends three entries to a service that answers the first try so, and takes any other. */
async function outcomeOf(name, firstAnswer) {
  const tries = [];
  const sink = await startBackend(({ method, body }) => {
    if (method === 'GET') return {};
    return tries.push([...new Set(body.match(/(?<=\/entry-)[abc]/g))].join('')) === 1 ? firstAnswer : {};
  });
  const tracing = {
    id: 'opentelemetry',
    collector: { address: sink.url, request_timeout: 50 },
    batch_span_processor: { max_export_batch_size: 3, batch_timeout: 600, inactive_timeout: 600 },
  };
  const { send, engine } = await startRoute(
    { [name]: SINKS[name](sink.url) },
    { plugin_metadata: name === 'opentelemetry' ? [tracing] : [] },
  );
  for (const letter of 'abc') await send(`/entry-${letter}`);
  await expect.poll(() => tally(engine.metrics, 'sent') + tally(engine.metrics, 'failed')).toBe(3);
  return { tries, failed: tally(engine.metrics, 'failed') };
}

it.each(Object.keys(SINKS))('%s retries a 429, and not a 400', async (name) => {
  expect(await outcomeOf(name, { status: 429 })).toEqual({ tries: ['abc', 'abc'], failed: 0 });
  expect(await outcomeOf(name, { status: 400 })).toEqual({ tries: ['abc'], failed: 3 });
});

const item = (status) => ({ create: { status, error: status > 201 ? { type: 'cause' } : undefined } });
const protobufType = { 'content-type': 'application/x-protobuf' };

it.each([
  ['http-logger', 'a 500', { status: 500 }, ['abc', 'abc'], 0],
  ['opentelemetry', 'a 500', { status: 500 }, ['abc'], 3],
  ['opentelemetry', 'a partial success', { headers: protobufType, body: partialSuccess(2) }, ['abc'], 2],
  ['opentelemetry', 'a mere warning', { headers: protobufType, body: partialSuccess(0) }, ['abc'], 0],
  ['opentelemetry', 'too high a count', { headers: protobufType, body: partialSuccess(99) }, ['abc'], 3],
  ['loki-logger', 'blocked ingestion', { status: 260 }, ['abc'], 3],
  [
    'elasticsearch-logger',
    'mixed items',
    { body: JSON.stringify({ items: [201, 400, 429].map(item) }) },
    ['abc', 'c'],
    1,
  ],
  [
    'splunk-hec-logging',
    'an invalid event',
    { status: 400, body: '{"code":6,"invalid-event-number":1}' },
    ['abc', 'c'],
    1,
  ],
])('%s understands %s', async (name, _, answer, tries, failed) => {
  expect(await outcomeOf(name, answer)).toEqual({ tries, failed });
});

it.each([
  ['7', 7000],
  ['Sun, 06 Nov 1994 08:49:40 GMT', 3000],
  ['Sun, 06 Nov 1994 08:49:30 GMT', 0],
  ['-1', 0],
  ['2999.5', 0],
])('reads Retry-After: %s', async (value, waitMs) => {
  const headers = { 'retry-after': value, date: 'Sun, 06 Nov 1994 08:49:37 GMT' };
  const { url } = await startBackend({ status: 503, headers });
  await expect(post({ url })).rejects.toMatchObject({ waitMs });
});

it('reads the count of rejected spans, and survives any other bytes', () => {
  fc.assert(fc.property(fc.nat(), fc.string(), (count, text) => rejectedSpans(partialSuccess(count, text)) === count));
  const bytes = fc.array(fc.oneof(fc.constantFrom(8, 10, 18, 255), fc.nat(255)));
  fc.assert(fc.property(bytes, (given) => rejectedSpans(Buffer.from(given)) >= 0));
});

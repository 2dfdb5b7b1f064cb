import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { createGunzip, Gzip, gunzipSync } from 'node:zlib';
import { expect, it, onTestFinished, vi } from 'vitest';
import { open, sendRaw } from '../../support/client.ts';
import { startRoute } from '../../support/gateway.ts';
import { startStreaming, VALIDATORS } from './support.ts';

const accepting = { headers: { 'accept-encoding': 'br, gzip' } };
const gzip = { types: '*' };
const body = 'cat '.repeat(10);

it('compresses after other plugins have edited the body', async () => {
  const gateway = await startRoute({
    gzip: { types: ['text/plain'], vary: true, comp_level: 9 },
    'response-rewrite': { filters: [{ regex: '(cat )+', replace: 'tiger' }] },
    echo: { after_body: '!' },
  });
  gateway.backend.answer = { body };
  const { bytes, headers } = await gateway.send(accepting);
  expect([gunzipSync(bytes).toString(), headers.vary]).toEqual(['tiger!', 'Accept-Encoding']);
});

it('weakens the ETag and keeps Last-Modified', async () => {
  const gateway = await startRoute({ gzip: { ...gzip, buffers: { size: 1 } } });
  const long = randomBytes(300_000);
  gateway.backend.answer = { body: long, headers: { ...VALIDATORS, 'accept-ranges': 'bytes' } };
  const { bytes, headers } = await gateway.send(accepting);
  expect(gunzipSync(bytes).equals(long)).toBe(true);
  expect(headers).toMatchObject({ ...VALIDATORS, etag: 'W/"v1"' });
  expect([headers['accept-ranges'], headers['content-length']]).toEqual([undefined, undefined]);
});

it.each([
  ['a short body', { body: 'short' }, 'gzip'],
  ['a range', { body, status: 206 }, 'gzip'],
  ['a compressed body', { body, headers: { 'content-encoding': 'br' } }, 'gzip'],
  ['a client that refuses', { body }, 'gzip;q=0.0, x-gzip'],
])('leaves alone %s', async (_, answer, accepted) => {
  const gateway = await startRoute({ gzip });
  gateway.backend.answer = answer;
  expect((await gateway.send({ headers: { 'accept-encoding': accepted } })).body).toBe(answer.body);
});

it.each([1.1, 1.0])('minds http_version %s', async (http_version) => {
  const gateway = await startRoute({ gzip: { ...gzip, http_version, min_length: 1 } });
  const text = await sendRaw(gateway.port, 'GET / HTTP/1.0\r\nHost: a\r\nAccept-Encoding: gzip\r\n\r\n');
  expect(text.includes('Content-Encoding: gzip')).toBe(http_version === 1);
});

it('flushes each event, and frees zlib when the client leaves', async () => {
  const write = vi.spyOn(Gzip.prototype, 'write');
  onTestFinished(() => write.mockRestore());
  let events: ServerResponse;
  const gateway = await startStreaming({ gzip: { ...gzip, buffers: { size: 64 } } }, (_, response) => {
    events = response.setHeader('content-type', 'text/event-stream');
    events.write('data: 0\n\n');
  });
  const { request, response } = open(gateway.port, accepting);
  request.end();
  let text = '';
  (await response)
    .on('error', () => {})
    .pipe(createGunzip())
    .on('data', (chunk) => {
      text += chunk;
    });
  await expect.poll(() => text).toBe('data: 0\n\n');
  const long = randomBytes(20_000).toString('hex');
  events.write(long);
  await expect.poll(() => text.slice(9) === long).toBe(true);
  const [stream] = write.mock.contexts;
  expect(stream.destroyed).toBe(false);
  request.destroy();
  await expect.poll(() => stream.destroyed).toBe(true);
});

it('holds the backend back while the client does not read', async () => {
  const piece = randomBytes(1024 * 1024);
  const most = 100;
  let written = 0;
  const gateway = await startStreaming({ gzip }, async (_, response) => {
    response.setHeader('content-type', 'text/plain');
    while (++written < most) if (!response.write(piece)) await once(response, 'drain');
  });
  const { request, response } = open(gateway.port, accepting);
  request.end();
  const arriving = (await response).on('error', () => {});
  const samples = [];
  await expect.poll(() => samples.unshift(written) > 5 && samples[5] === written).toBe(true);
  const stalledAt = written;
  expect(stalledAt).toBeLessThan(most);
  arriving.resume();
  await expect.poll(() => written).toBeGreaterThan(stalledAt);
  request.destroy();
});

it('takes * as an offer of Brotli, unless br is refused', async () => {
  const { send, backend } = await startRoute({ brotli: { types: '*' } });
  backend.answer = { body, headers: { etag: '"a"b"' } };
  const headersFor = async (offer) => (await send({ headers: { 'accept-encoding': offer } })).headers;
  const headers = await headersFor('gzip, *');
  expect([headers['content-encoding'], headers.etag, headers['content-length']]).toEqual(['br', undefined, undefined]);
  expect((await headersFor('*, br;q=0'))['content-encoding']).toBeUndefined();
});

import { createServer as createHttp2Server } from 'node:http2';
import { createServer as createHttpsServer } from 'node:https';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { DEAD_PORT, listen, startBackend, startServer } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { startRoute } from '../../support/gateway.ts';
import { statuses, times } from './support.ts';

function copies({ engine }, outcome) {
  const family = engine.metrics.snapshot().find(({ name }) => name === 'portico_mirror_copies_total');
  return family?.series.find(({ labelValues }) => labelValues[0] === outcome)?.value ?? 0;
}

describe('proxy-mirror', () => {
  it.each([9, 400_000])('copies a request with %d bytes of body, and ignores the answer', async (size) => {
    const mirror = await startBackend({ status: 500 });
    const gateway = await startRoute({ 'proxy-mirror': { host: mirror.url } });
    const body = 'x'.repeat(size);
    const headers = { 'x-till': ['4', '5'], 'x-forwarded-for': '203.0.113.9', 'transfer-encoding': 'chunked' };
    expect((await gateway.send({ method: 'POST', path: '/a%2Fb?rush=1', headers, body })).status).toBe(200);
    await expect.poll(() => copies(gateway, 'sent')).toBe(1);
    const expected = { host: 'example.test', 'x-till': '4, 5', 'x-forwarded-for': '127.0.0.1' };
    for (const { last } of [mirror, gateway.backend]) {
      expect(last()).toMatchObject({ method: 'POST', url: '/a%2Fb?rush=1', headers: expected, body });
    }
  });

  it.each([
    [{}, '/orders?n=1'],
    [{ path: '/shadow' }, '/shadow?n=1'],
    [{ path: '/sha dow', path_concat_mode: 'prefix' }, '/sha%20dow/orders?n=1'],
  ])('with %j, copies to %s', async (config, url) => {
    const mirror = await startBackend();
    const gateway = await startRoute({
      'proxy-mirror': { host: mirror.url, ...config },
      'proxy-rewrite': { uri: '/new' },
    });
    await gateway.send('/orders?n=1');
    await expect.poll(() => mirror.last()?.url).toBe(url);
  });

  it('copies a sample of the requests that are admitted', async () => {
    const mirror = await startBackend();
    const workflow = { rules: [{ case: [['uri', '==', '/refused']], actions: [['return', { code: 403 }]] }] };
    const gateway = await startRoute({ 'proxy-mirror': { host: mirror.url, sample_ratio: 0.5 }, workflow });
    const random = vi.spyOn(Math, 'random').mockReturnValue(0.6);
    onTestFinished(() => random.mockRestore());
    await gateway.send('/skipped');
    random.mockReturnValue(0.4);
    await statuses(gateway, '/refused', '/drawn');
    await expect.poll(() => mirror.seen.map(({ url }) => url)).toEqual(['/drawn']);
  });

  it('leaves the request alone when the mirror is down or the body is too long', async () => {
    const gateway = await startRoute({ 'proxy-mirror': { host: `http://127.0.0.1:${DEAD_PORT}` } });
    const body = Buffer.alloc(8 * 1024 * 1024 + 1, 'x');
    const long = [{}, { 'transfer-encoding': 'chunked' }].map((headers) => ({ method: 'POST', headers, body }));
    expect(await statuses(gateway, '/', ...long)).toEqual([200, 200, 200]);
    expect(gateway.backend.seen.map((seen) => seen.body.length)).toEqual([0, body.length, body.length]);
    await expect.poll(() => [copies(gateway, 'failed'), copies(gateway, 'dropped')]).toEqual([1, 2]);
  });

  it('bounds the copies that a silent mirror holds', async () => {
    const silent = await startServer(() => {});
    const gateway = await startRoute(
      { 'proxy-mirror': { host: silent.url } },
      {},
      { pluginAttributes: { 'proxy-mirror': { timeout: { read: '1h' } } } },
    );
    expect(await statuses(gateway, ...times(260))).toEqual(times(260, 200));
    expect(copies(gateway, 'dropped')).toBe(4);
    silent.close();
    await expect.poll(() => copies(gateway, 'failed')).toBe(256);
  });

  it('gives up on a copy after the timeout of plugin_attr', async () => {
    const silent = await startServer(() => {});
    const gateway = await startRoute(
      { 'proxy-mirror': { host: silent.url } },
      {},
      { pluginAttributes: { 'proxy-mirror': { timeout: { read: '50ms' } } } },
    );
    await gateway.send();
    await expect.poll(() => gateway.log.lines.map(({ cause }) => cause)).toContain('the read timeout passed');
  });

  it('copies over TLS', async () => {
    const urls = [];
    const { cert, key } = await makeCertificate('mirror');
    const { port } = await listen(
      createHttpsServer({ cert, key }, (request, response) => response.end(String(urls.push(request.url)))),
    );
    await (await startRoute({ 'proxy-mirror': { host: `https://127.0.0.1:${port}` } })).send('/safe');
    await expect.poll(() => urls).toEqual(['/safe']);
  });

  it('copies to a gRPC host over HTTP/2, with the final path, and reconnects', async () => {
    const calls = [];
    const server = createHttp2Server(async (request, response) => {
      calls.push({ ...request.headers, body: Buffer.concat(await request.toArray()).toString() });
      response.end();
    });
    const mirror = await listen(server);
    const gateway = await startRoute({
      'proxy-mirror': { host: `grpc://127.0.0.1:${mirror.port}` },
      'proxy-rewrite': { uri: '/shop.Till/Pay' },
    });
    const call = { method: 'POST', headers: { 'content-type': 'application/grpc' }, body: '\0\0\0\0\x01x' };
    await gateway.send(call);
    await expect.poll(() => copies(gateway, 'sent')).toBe(1);
    expect(calls).toMatchObject([
      { ':path': '/shop.Till/Pay', te: 'trailers', 'content-type': 'application/grpc', body: call.body },
    ]);
    for (const socket of mirror.sockets) socket.destroy();
    await expect.poll(() => gateway.send(call).then(() => calls.length)).toBeGreaterThan(1);
  });
});

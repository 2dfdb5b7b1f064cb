import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import { startServer } from '../../support/backend.ts';
import { open } from '../../support/client.ts';
import { startGateway, startRoute } from '../../support/gateway.ts';
import { site } from './support.ts';

async function controlled(config, more?) {
  const arrived = [];
  const backend = await startServer((request, response) => {
    arrived.push(request);
    request.toArray().then(
      (chunks) => response.end(Buffer.concat(chunks)),
      () => {},
    );
  });
  return { ...(await startGateway(site(backend.upstream, { 'proxy-control': config }, more))), arrived };
}

describe('proxy-control', () => {
  it.each([10, 3_000_000])('calls the backend only once all of %d bytes have come', async (size) => {
    const gateway = await controlled({});
    const body = randomBytes(size);
    const { request, response } = open(gateway.port, { method: 'POST', path: '/upload' });
    await new Promise((written) => request.write(body.subarray(0, -1), written));
    await gateway.send('/later');
    expect(gateway.arrived.map(({ url }) => url)).toEqual(['/later']);
    request.end(body.subarray(-1));
    expect(Buffer.concat(await (await response).toArray()).equals(body)).toBe(true);
    expect(gateway.arrived[1].headers['content-length']).toBe(String(size));
  });

  it('streams when buffering is off on the route, whatever a global rule says', async () => {
    const gateway = await controlled(
      { request_buffering: false },
      { global_rules: [{ id: 'g', plugins: { 'proxy-control': {} } }] },
    );
    const { request, response } = open(gateway.port, { method: 'POST' });
    request.write('start');
    await expect.poll(() => gateway.arrived.length).toBe(1);
    request.end();
    expect((await response).statusCode).toBe(200);
  });

  it('sends nothing of an upload that breaks off', async () => {
    const gateway = await controlled({});
    const { request } = open(gateway.port, { method: 'POST', path: '/upload' });
    await new Promise((written) => request.write(Buffer.alloc(500_000), written));
    await gateway.send('/during');
    request.destroy();
    await once(request, 'close').catch(() => {});
    await gateway.send('/after');
    expect(gateway.arrived.map(({ url }) => url)).toEqual(['/during', '/after']);
    expect(gateway.log.lines.filter(({ level }) => level === 'error')).toEqual([]);
  });

  it("refuses a body past its own bound or client-control's", async () => {
    const gateway = await startRoute({ 'proxy-control': {} });
    const huge = open(gateway.port, { method: 'POST', headers: { 'content-length': String(2 ** 30 + 1) } });
    huge.request.flushHeaders();
    expect((await huge.response).statusCode).toBe(413);
    huge.request.destroy();
    const strict = await startRoute({ 'proxy-control': {}, 'client-control': { max_body_size: 200_000 } });
    const chunked = { method: 'POST', headers: { 'transfer-encoding': 'chunked' }, body: Buffer.alloc(300_000) };
    expect((await strict.send(chunked)).status).toBe(413);
    expect([...gateway.backend.seen, ...strict.backend.seen]).toEqual([]);
  });
});

import { describe, expect, it } from 'vitest';
import { startBackend, startServer } from '../../support/backend.ts';
import { open } from '../../support/client.ts';
import { startGateway } from '../../support/gateway.ts';

const PATH = '/apisix/batch-requests';

async function start({ plugins = {}, outer = {}, more = {}, settings = {}, backend = undefined } = {}) {
  backend ??= await startBackend();
  const routes = [
    { id: 'batch', uri: PATH, plugins: { 'public-api': {}, ...outer } },
    { id: 'inner', uri: '/*', upstream: backend.upstream, plugins },
  ];
  const gateway = await startGateway({ routes, ...more }, settings);
  const batch = (body, sent = {}) =>
    gateway.send({ method: 'POST', path: PATH, body: typeof body === 'string' ? body : JSON.stringify(body), ...sent });
  return { ...gateway, backend, batch };
}

const statuses = ({ json }) => json.map(({ status }) => status);

describe('batch-requests', () => {
  it('sends each request in order, with the common and the outer headers and query', async () => {
    const { batch, backend } = await start();
    backend.answer = ({ url }) => ({ status: 201, body: `é ${url}`, headers: { 'X-Two': ['1', '2'] } });
    const pipeline = [
      { path: '/a', method: 'POST', body: 'sent', query: { q: 'a b&', list: [1, 2] }, headers: { 'x-who': 'item' } },
      { path: '/b?own=1', method: 'HEAD', version: 1.0, ssl_verify: true },
    ];
    const headers = { 'x-who': 'outer', 'x-outer': '1', 'content-type': 'application/json', 'accept-encoding': 'gzip' };
    const { json } = await batch(
      { query: { q: 'all', flag: true }, headers: { 'X-Who': 'all' }, pipeline },
      { headers },
    );
    const url = '/a?q=a%20b%26&flag&list=1&list=2';
    expect(json[0]).toMatchObject({
      status: 201,
      reason: 'Created',
      body: `é ${url}`,
      headers: { 'X-Two': ['1', '2'] },
    });
    expect(json[1]).not.toHaveProperty('body');
    expect(backend.seen).toMatchObject([
      { method: 'POST', url, body: 'sent', headers: { 'x-who': 'item', 'x-outer': '1', host: 'example.test' } },
      { method: 'HEAD', url: '/b?own=1&q=all&flag', headers: { 'x-who': 'all' } },
    ]);
    expect(Object.keys(backend.seen[0].headers).filter((name) => /content-type|accept-encoding/.test(name))).toEqual(
      [],
    );
  });

  it("passes each through its route's plugins", async () => {
    const plugins = { 'key-auth': {}, 'limit-count': { count: 1, time_window: 600 } };
    const consumers = [{ username: 'ann', plugins: { 'key-auth': { key: 'right' } } }];
    const { batch } = await start({ plugins, more: { consumers } });
    const signed = { path: '/', headers: { apikey: 'right' } };
    const pipeline = [{ path: '/', headers: { 'X-Consumer-Username': 'ann' } }, signed, signed];
    expect(statuses(await batch({ pipeline }))).toEqual([401, 200, 503]);
  });

  it.each([
    ['http_x_forwarded_for', 'X-Forwarded-For'],
    ['http_x_real_ip', 'X-Real-IP'],
    ['http_cf_connecting_ip', 'CF-Connecting-IP'],
  ])('keeps the address that real-ip reads from %s, whatever an inner request says', async (source, header) => {
    const plugins = {
      'real-ip': { source, trusted_addresses: ['127.0.0.1'] },
      'ip-restriction': { whitelist: ['10.0.0.1'] },
    };
    const { batch, backend } = await start({ plugins, settings: { trustedProxies: ['127.0.0.1'] } });
    const claiming = (address) => [
      { path: '/', headers: { [header]: address } },
      { path: '/', headers: { [header.replaceAll('-', '_')]: address, [header]: [] } },
      { path: '/', headers: { Connection: header } },
    ];
    const from = (client, claimed) => batch({ pipeline: claiming(claimed) }, { headers: { [header]: client } });
    expect(statuses(await from('10.0.0.2', '10.0.0.1'))).toEqual([403, 403, 403]);
    expect(statuses(await from('10.0.0.1', '10.0.0.2'))).toEqual([200, 200, 200]);
    for (const { headers } of backend.seen) {
      expect(headers['x-real-ip']).toBe('10.0.0.1');
      expect([headers.x_real_ip, headers.x_forwarded_for]).toEqual([undefined, undefined]);
    }
  });

  it("is the client that the batch's own route found", async () => {
    const outer = { 'real-ip': { source: 'arg_ip' } };
    const { batch } = await start({ outer, plugins: { 'ip-restriction': { blacklist: ['10.0.0.2'] } } });
    expect(statuses(await batch({ pipeline: [{ path: '/' }] }, { path: `${PATH}?ip=10.0.0.2` }))).toEqual([403]);
  });

  it('refuses a bad or oversized batch whole', async () => {
    const plugin_metadata = [{ id: 'batch-requests', max_body_size: 50_000, max_pipeline_items: 2 }];
    const { batch, backend } = await start({ more: { plugin_metadata } });
    const one = { path: '/' };
    const cases = [
      ['', 400, 'no request body'],
      ['{', 400, 'invalid request body'],
      [{ pipeline: [] }, 400, 'pipeline'],
      [{ pipeline: [one], timeout: '1' }, 400, 'timeout'],
      [{ pipeline: [one, { path: '/', extra: 1 }] }, 400, 'pipeline[1].extra'],
      [{ pipeline: [one, { path: '/', headers: { 'a\r\nb': '1' } }] }, 400, 'pipeline[1].headers'],
      [{ pipeline: [one], headers: { a: Array(201).fill('') } }, 400, 'more than 200'],
      [{ pipeline: [one], query: { a: 'x'.repeat(33_000) } }, 400, 'exceed'],
      [{ pipeline: [one, one, one] }, 400, 'too many pipeline requests, 3 exceeds the maximum of 2'],
      [' '.repeat(50_001), 413, ''],
    ];
    for (const [body, status, cause] of cases)
      expect(await batch(body), cause).toMatchObject({ status, json: { error_msg: expect.stringContaining(cause) } });
    expect(backend.seen).toEqual([]);
    const nested = { path: PATH, method: 'POST', body: JSON.stringify({ pipeline: [one] }) };
    expect(statuses(await batch({ pipeline: [nested, { path: 'no-slash' }] }))).toEqual([400, 400]);
  });

  it('ends the list at a timeout, and where the replies outgrow their bound', async () => {
    const backend = await startServer(
      ({ url }, response) => url === '/big' && response.end(Buffer.alloc(9 << 20, 'x')),
    );
    const { batch } = await start({ backend });
    const timedOut = await batch({ timeout: 20, pipeline: [{ path: '/silent' }, { path: '/big' }] });
    expect(timedOut.json).toEqual([{ status: 504, reason: 'upstream timeout' }]);
    const large = await batch({ pipeline: Array(3).fill({ path: '/big' }) });
    expect(statuses(large)).toEqual([200, 502]);
    expect(large.json[1].read_body_err).toContain('more than');
  });

  it('stops when the client leaves', async () => {
    const seen = [];
    const backend = await startServer(({ url }, response) => seen.push(url) && url === '/last' && response.end());
    const { port, engine, send } = await start({ backend });
    const { request } = open(port, { method: 'POST', path: PATH });
    request.end(JSON.stringify({ pipeline: [{ path: '/first' }, { path: '/second' }] }));
    await expect.poll(() => seen).toEqual(['/first']);
    request.destroy();
    await expect.poll(() => engine.traffic().inFlight).toBe(0);
    await send('/last');
    expect(seen).toEqual(['/first', '/last']);
  });

  it('moves to the path in plugin_attr', async () => {
    const settings = { pluginAttributes: { 'batch-requests': { uri: '/many' } } };
    const { send } = await startGateway(
      { routes: [{ id: 1, uris: ['/many', PATH], plugins: { 'public-api': {} } }] },
      settings,
    );
    const body = JSON.stringify({ pipeline: [{ path: '/none' }] });
    expect(statuses(await send({ method: 'POST', path: '/many', body }))).toEqual([404]);
    expect((await send({ method: 'POST', path: PATH, body })).status).toBe(404);
  });
});

it('labels its reply as JSON, and gives the sizes of a batch that is too long', async () => {
  const { batch } = await start({ more: { plugin_metadata: [{ id: 'batch-requests', max_body_size: 40 }] } });
  expect((await batch({ pipeline: [{ path: '/' }] })).headers['content-type']).toBe('application/json');
  expect((await batch('x'.repeat(41))).json.error_msg).toBe(
    'request size 41 is greater than the maximum size 40 allowed',
  );
});

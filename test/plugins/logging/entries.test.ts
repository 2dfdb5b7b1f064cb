import { brotliCompressSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { MASK, Masker } from '../../../src/plugins/kit/masking.ts';
import { parseQuery } from '../../../src/sdk/index.ts';
import { startLogged } from './support.ts';

it("logs APISIX's default entry, with no credential in it", async () => {
  const auth_plugins = [{ 'key-auth': { header: 'X-Pass', query: 'pass' } }, { 'basic-auth': {} }];
  const consumers = [{ username: 'jack', plugins: { 'key-auth': { key: 'SECRET' } } }];
  const { send, next, backend, port } = await startLogged({}, { 'multi-auth': { auth_plugins } }, { consumers });
  backend.answer = { headers: { 'set-cookie': 'session=SECRET', location: '/cb?code=SECRET&state=1' } };
  const headers = {
    'x-pass': 'SECRET',
    cookie: 'a=SECRET',
    authorization: 'SECRET',
    referer: '/?jwt=SECRET',
    plain: 'p',
  };
  await send({ path: '/a?x=1&p%61ss=SECRET&code=7', headers });
  const entry = await next();
  expect(JSON.stringify(entry)).not.toContain('SECRET');
  expect(entry).toMatchObject({
    request: {
      url: `http://example.test:${port}/a?x=1&p%61ss=${MASK}&code=7`,
      method: 'GET',
      headers: { plain: 'p', 'x-pass': MASK },
      querystring: { x: '1', pass: MASK },
    },
    response: { status: 200, headers: { 'content-type': 'text/plain' } },
    upstream: `127.0.0.1:${backend.port}`,
    route_id: 'r',
    service_id: '',
    consumer: { username: 'jack' },
    client_ip: '127.0.0.1',
  });
  expect(entry.latency).toBeCloseTo(entry.upstream_latency + entry.apisix_latency, 1);
  expect(backend.last().headers['x-pass']).toBe('SECRET');
});

it('masks whatever a plugin would read as the argument, and nothing else', () => {
  const piece = fc.constantFrom('k+y', 'k%20y', '%6b+y', 'x', '=', '&', '%', 'v', '+');
  const masker = new Masker({ credentialNames: [{ headers: [], args: ['k y'] }] });
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 20 }), (pieces) => {
      const { 'k y': secret = [], ...others } = parseQuery(masker.query(pieces.join('')));
      const { 'k y': _, ...expected } = parseQuery(pieces.join(''));
      expect([secret].flat().filter((value) => value !== MASK && value !== '')).toEqual([]);
      expect(others).toEqual(expected);
    }),
  );
});

const inMetadata = (fields) => ({ plugin_metadata: [{ id: 'http-logger', ...fields }] });

it.each([
  [{}, { from: 'metadata', route_id: 'r' }],
  [
    {
      log_format: {
        at: { host: '$host', list: ['$status', 1] },
        none: '$nothing',
        body: '$request_body',
        a: '$post_arg_a',
      },
    },
    { at: { host: 'example.test', list: [200, 1] }, body: 'a=1', a: '1', route_id: 'r' },
  ],
])('takes log_format from the configuration, or else the metadata: %j', async (config, expected) => {
  const { send, next } = await startLogged(config, {}, inMetadata({ log_format: { from: 'metadata' } }));
  await send({ method: 'POST', body: 'a=1', headers: { 'content-type': 'application/x-www-form-urlencoded' } });
  expect(await next()).toEqual(expected);
});

it('adds log_format_extra without replacing anything', async () => {
  const { send, next } = await startLogged({}, {}, inMetadata({ log_format_extra: { path: '$uri', client_ip: 'no' } }));
  await send('/a');
  expect(await next()).toMatchObject({ path: '/a', client_ip: '127.0.0.1' });
});

it('logs the start of each body where its condition holds, and passes both on whole', async () => {
  const { send, next, backend } = await startLogged({
    include_req_body: true,
    include_req_body_expr: [['arg_log', '==', 'yes']],
    max_req_body_bytes: 4,
    include_resp_body: true,
    include_resp_body_expr: [['arg_log', '==', 'yes']],
    max_resp_body_bytes: 3,
  });
  const long = 'abcd'.repeat(100_000);
  for (const [body, headers] of [
    ['abc', {}],
    [long, {}],
    [long, { 'transfer-encoding': 'chunked' }],
  ]) {
    expect((await send({ method: 'POST', path: '/?log=yes', body, headers })).body).toBe('hello');
    expect(backend.last().body === body).toBe(true);
    expect(await next()).toMatchObject({ request: { body: body.slice(0, 4) }, response: { body: 'hel' } });
  }
  await send({ method: 'POST', body: 'abc' });
  const { request, response } = await next();
  expect([request.body, response.body]).toEqual([undefined, undefined]);
});

it('unpacks a compressed reply no further than the bound', async () => {
  const { send, next, backend } = await startLogged({ include_resp_body: true, max_resp_body_bytes: 200 });
  const text = 'a'.repeat(1_000_000);
  const cases = [
    ['gzip', gzipSync(text), 'a'.repeat(200)],
    ['br', brotliCompressSync('short'), 'short'],
    ['gzip', 'not gzip', 'not gzip'],
  ];
  for (const [encoding, body, expected] of cases) {
    backend.answer = { body, headers: { 'content-encoding': encoding } };
    await send();
    expect((await next()).response.body).toBe(expected);
  }
});

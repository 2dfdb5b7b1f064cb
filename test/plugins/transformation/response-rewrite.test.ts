import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { startRoute } from '../../support/gateway.ts';
import { problemsOf } from '../protection/support.ts';
import { startStreaming, VALIDATORS } from './support.ts';

const filters = [{ regex: 'cat', replace: 'tiger' }];

async function rewritten(plugins, answer, sent) {
  const gateway = await startRoute(plugins);
  gateway.backend.answer = answer;
  return gateway.send(sent);
}

describe('response-rewrite', () => {
  it('replaces a body, and drops the headers that described the old one', async () => {
    const config = { status_code: 200, body: '/wA=', body_base64: true };
    const answer = { status: 204, headers: { ...VALIDATORS, 'content-encoding': 'gzip' } };
    const { status, bytes, headers } = await rewritten({ 'response-rewrite': config }, answer);
    expect([status, [...bytes]]).toEqual([200, [255, 0]]);
    expect([headers.etag, headers['last-modified'], headers['content-encoding']]).toEqual(Array(3).fill(undefined));
  });

  it('edits headers alone without touching the rest', async () => {
    const headers = { add: ['Link: <https://a.test/>'], set: { 'X-A': '$status $arg_a', 'X-B': '' } };
    const answer = { headers: { ...VALIDATORS, 'x-b': '1' } };
    const seen = (await rewritten({ 'response-rewrite': { headers } }, answer, '/?a=$host%0D%0AX-B:1')).headers;
    expect(seen).toMatchObject({ ...VALIDATORS, link: '<https://a.test/>', 'x-a': '200 $host%0D%0AX-B:1' });
    expect(seen['x-b']).toBeUndefined();
  });

  it("tests vars against the request's body", async () => {
    const gateway = await startRoute({ 'response-rewrite': { body: '', vars: [['request_body', '==', 'a']] } });
    expect((await gateway.send({ method: 'POST', body: 'a' })).body).toBe('');
    expect((await gateway.send({ method: 'POST', body: 'b' })).body).toBe('hello');
  });

  it.each([
    [{ regex: '(A)(.)', replace: '$2${1}$$', options: 'ijo', scope: 'global' }, 'aéab', 'éa$ba$'],
    [{ regex: 'a', replace: 'b', options: 'a', scope: 'global' }, 'aaca', 'bbca'],
    [{ regex: 'a', replace: 'é' }, Buffer.from([255, 97]), Buffer.from([255, 0xc3, 0xa9])],
  ])('applies %j', async (filter, body, expected) => {
    const { bytes } = await rewritten({ 'response-rewrite': { filters: [filter] } }, { body });
    expect(bytes).toEqual(Buffer.from(expected));
  });

  it('matches across pieces, and cuts the body at max_resp_body_size', async () => {
    const gateway = await startStreaming({ 'response-rewrite': { filters, max_resp_body_size: 7 } }, (_, response) =>
      response.write('a c', () => response.end('at and more')),
    );
    expect((await gateway.send()).body).toBe('a tiger a');
  });

  it.each([
    [{ body: 'a', filters }, 'takes body or filters, not both'],
    [{ body: 'not base64', body_base64: true }, 'error body: must be Base64'],
    [{ vars: [['a', '<>', 1]] }, 'error vars[0]'],
    [{ filters: [{ regex: 'a', replace: '', options: 'd' }] }, 'error filters[0].options'],
    [{ filters: [{ regex: '(', replace: '' }] }, 'error filters[0].regex'],
  ])('reports %j', (config, problem) => {
    expect(problemsOf('response-rewrite', config)).toEqual([expect.stringContaining(problem)]);
  });
});

describe.each([
  [{ 'response-rewrite': { filters } }, 'a tiger'],
  [{ echo: { before_body: '<', after_body: '>' } }, '<a cat>'],
])('compressed replies under %j', (plugins, expected) => {
  const encoded = (encoding, body) => ({ headers: { 'content-encoding': encoding }, body });

  it.each(Object.entries({ gzip: gzipSync, br: brotliCompressSync, deflate: deflateSync }))(
    'are decompressed from %s',
    async (encoding, compress) => {
      const { body, headers } = await rewritten(plugins, encoded(encoding, compress('a cat')));
      expect([body, headers['content-encoding']]).toEqual([expected, undefined]);
    },
  );

  it('pass untouched in an unknown encoding, and give 502 when damaged', async () => {
    expect(await rewritten(plugins, encoded('zstd', 'a cat'))).toMatchObject(encoded('zstd', 'a cat'));
    expect((await rewritten(plugins, encoded('gzip', 'a cat'))).status).toBe(502);
  });
});

describe('held bodies', () => {
  const mebibyte = Buffer.alloc(1024 * 1024);

  it('may not swell past the bound when decompressed', async () => {
    const body = Buffer.concat(Array(65).fill(gzipSync(mebibyte)));
    const { status } = await rewritten(
      { 'response-rewrite': { filters } },
      { headers: { 'content-encoding': 'gzip' }, body },
    );
    expect(status).toBe(502);
  });
});

describe('echo', () => {
  it('wraps a stream once', async () => {
    const gateway = await startStreaming({ echo: { before_body: '<', after_body: '>' } }, (_, response) =>
      response.write('a', () => response.end('b')),
    );
    expect((await gateway.send()).body).toBe('<ab>');
  });

  it('wraps its own body, and sets headers with no variables', async () => {
    const echo = { before_body: '<', body: 'x', after_body: '>', headers: { 'X-A': '$host' } };
    const { body, headers } = await rewritten({ echo }, { headers: VALIDATORS });
    expect([body, headers['x-a'], headers.etag]).toEqual(['<x>', '$host', undefined]);
  });
});

it('declares a length for a new body only if its headers do', async () => {
  const lengthWith = async (headers) =>
    (await rewritten({ 'response-rewrite': { body: 'new', headers } }, {})).headers['content-length'];
  expect([await lengthWith(undefined), await lengthWith({ 'Content-Length': 3 })]).toEqual([undefined, '3']);
});

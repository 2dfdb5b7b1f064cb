import fc from 'fast-check';
import { expect, it } from 'vitest';
import { startRoute } from '../../support/gateway.ts';
import { problemsOf } from '../protection/support.ts';

const unsafe = { use_real_request_uri_unsafe: true };

it.each([
  [{ host: 'h' }, '/a%5Fb%2Fc%3b%255F', '/a_b%2Fc%3b%255F'],
  [{ uri: '/a b/é' }, '/x?q=1', '/a%20b/%C3%A9?q=1'],
  [{ uri: '/new?a=1', regex_uri: ['.*', '/no'] }, '/x?q=1', '/new?a=1&q=1'],
  [{ uri: '/p$uri' }, '/a%3Fb%23c%0D%0A%252e', '/p/a%3Fb%23c%0D%0A%252e'],
  [{ uri: '/p$request_uri' }, '/a%20b', '/p/a%20b'],
  [{ uri: '/${arg_a ?? none}' }, '/', '/none'],
  [{ uri: '/s?v=$arg_a' }, '/?a=1%26b%23%0A', '/s?v=1%26b%23%0A&a=1%26b%23%0A'],
  [{ uri: '/files/$arg_f' }, '/?f=../key', 400],
  [{ uri: '/files/$arg_f/key' }, '/?f=..;', 400],
  [{ uri: '/files/.$arg_f/key' }, '/?f=.', 400],
  [{ uri: '/own/../$arg_f' }, '/?f=a..b', '/own/../a..b?f=a..b'],
  [{ regex_uri: ['^/a', '/1', '^/b', '/2', '^/b', '/3'] }, '/b/c', '/2/c'],
  [{ regex_uri: ['^/no', '/1'] }, '/a%2Fb', '/a%2Fb'],
  [{ regex_uri: ['^/api(.*)', '$1'] }, '/api', '/'],
  [{ regex_uri: ['^/old(.*)', '/new/$1'] }, '/old../key', 400],
  [{ regex_uri: ['^/(.*)', '/s?v=$1'] }, '/a%26b%3Fc%20d?q=1', '/s?v=a%26b?c%20d&q=1'],
  [unsafe, '/a/%2e%2e//b?q', '/a/%2e%2e//b?q'],
  [{ ...unsafe, regex_uri: ['^/a%2F(.*)\\?q=(.*)', '/$2?r=$1'] }, '/a%2Fb?q=c', '/c?r=b'],
  [{ ...unsafe, uri: '/a%2Fb$uri' }, '/%3F%23%0A?q=1', '/a%2Fb/%3F%23%0A?q=1'],
  [{ ...unsafe, uri: '/a$uri' }, '/%252e%252e/key', 400],
])('%j turns %s into %s', async (config, sent, expected) => {
  const gateway = await startRoute({ 'proxy-rewrite': config });
  const { status } = await gateway.send(sent);
  expect(gateway.backend.last()?.url ?? status).toBe(expected);
});

it('keeps any value inside its place in the path, the query and a header', async () => {
  const config = { uri: '/in/$arg_v?w=$arg_v', headers: { 'X-V': '<$arg_v>' } };
  const gateway = await startRoute({ 'proxy-rewrite': config });
  const unit = fc.constantFrom(...'./\\?#%&;+=\r\n\0 é$', '..', '%2e', '$host');
  await fc.assert(
    fc.asyncProperty(fc.string({ unit }), async (value) => {
      const { status } = await gateway.send(`/?v=${encodeURIComponent(value)}`);
      expect(status).toBe(/(^|[/\\])\.\.?($|[/\\;])/.test(value) ? 400 : 200);
      if (status === 400) return;
      const { url, headers } = gateway.backend.last();
      const parsed = new URL(url, 'http://backend');
      expect(decodeURIComponent(parsed.pathname)).toBe(`/in/${value}`);
      expect([...parsed.searchParams.values()]).toEqual([value, value]);
      expect(Buffer.from(headers['x-v'], 'latin1').toString()).toBe(
        `<${value.replace(/[\r\n\0]/g, encodeURIComponent)}>`,
      );
    }),
  );
});

it('edits headers with captures and variables, and expands neither twice', async () => {
  const headers = {
    add: { 'X-Many': ['a', 2] },
    set: {
      'X-Both': '${1}|$arg_a',
      'X-Own': 'was $http_x_own',
      'X-Empty': '$arg_none',
      'X-From': '$request_method $uri',
    },
    remove: ['X-Gone'],
  };
  const gateway = await startRoute({ 'proxy-rewrite': { regex_uri: ['^/(.*)', '/new'], method: 'PUT', headers } });
  await gateway.send({ path: '/$host?a=$1', headers: { 'x-many': 'z', 'x-own': '1', 'x-empty': '1', 'x-gone': '1' } });
  const seen = gateway.backend.last();
  expect(seen.method).toBe('PUT');
  expect(seen.headers).toMatchObject({
    'x-many': 'z, a, 2',
    'x-both': '$host|$1',
    'x-own': 'was 1',
    'x-from': 'GET /$host',
  });
  expect([seen.headers['x-empty'], seen.headers['x-gone']]).toEqual([undefined, undefined]);
});

it('reads the body for a variable that needs it', async () => {
  const gateway = await startRoute({ 'proxy-rewrite': { uri: '/$post_arg.kind' } });
  await gateway.send({ method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"kind":"a"}' });
  expect(gateway.backend.last()).toMatchObject({ url: '/a', body: '{"kind":"a"}' });
});

it.each([
  [{ regex_uri: ['a', 'b', 'c'] }, 'error regex_uri: needs a replacement'],
  [{ regex_uri: ['a', '(', '(', 'b'] }, 'error regex_uri[2]: invalid regex'],
  [{ headers: { set: { 'a b': 'c' } } }, 'error headers.set.a b: is not a valid header name'],
])('reports %j', (config, problem) => {
  expect(problemsOf('proxy-rewrite', config)).toEqual([expect.stringContaining(problem)]);
});

it('reports a $ in a replacement that names no capture', () => {
  const severities = (text) =>
    problemsOf('proxy-rewrite', { regex_uri: ['(a)', text] }).map((one) => one.split(':')[0]);
  expect(['/$1${1}$$', '/$-1', '/$metadata'].map(severities)).toEqual([
    [],
    ['error regex_uri[1]'],
    ['warning regex_uri[1]'],
  ]);
});

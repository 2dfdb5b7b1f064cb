import { expect, it } from 'vitest';
import { startRoute } from '../../support/gateway.ts';

it.each([
  [{ uri: '$uri.html' }, '/a', '/a.html'],
  [{ uri: '/new$uri' }, '/a%3Fb%23%0D%0A', '/new/a%3Fb%23%0D%0A'],
  [{ uri: '/$arg_a' }, '/?a=$host%0Ab', '/$host%0Ab'],
  [{ uri: '$uri/' }, '/%5Cevil.test', '/%5Cevil.test/'],
  [{ uri: '$request_uri/' }, '//evil.test', '/evil.test/'],
  [{ uri: '//cdn.test$uri' }, '/a', '//cdn.test/a'],
  [{ uri: '/a?b=1#top', append_query_string: true }, '/?c=2', '/a?b=1&c=2#top'],
  [{ uri: '/é$uri?q=%', encode_uri: true }, '/a%20b%25', '/%C3%A9/a%20b%25?q=%'],
  [{ regex_uri: ['^/old(.*)', '/$1'] }, '/old/evil.test', '/evil.test'],
  [{ regex_uri: ['^/old/', 'https://new.test/'], append_query_string: true }, '/old/a%3F?q', 'https://new.test/a%3F?q'],
  [{ regex_uri: ['^/old', '/new'] }, '/other', undefined],
  [{ http_to_https: false }, '/', undefined],
])('%j sends %s to %s', async (redirect, sent, location) => {
  const { status, headers } = await (await startRoute({ redirect })).send(sent);
  expect([status, headers.location]).toEqual([location ? 302 : 200, location]);
});

it('leads to HTTPS on no port, whatever a client claims', async () => {
  const gateway = await startRoute({ redirect: { http_to_https: true } });
  const sent = { host: 'a.test:9080', path: '/a%2Fb?c', headers: { 'x-forwarded-proto': 'https' } };
  expect(await gateway.send(sent)).toMatchObject({ status: 301, headers: { location: 'https://a.test/a%2Fb?c' } });
  expect((await gateway.send({ method: 'PUT' })).status).toBe(308);
  expect((await gateway.send({ tls: {} })).status).toBe(200);
});

it("believes a trusted proxy, and uses the operator's port", async () => {
  const settings = { trustedProxies: ['127.0.0.1'], pluginAttributes: { redirect: { https_port: 8443 } } };
  const gateway = await startRoute({ redirect: { http_to_https: true } }, {}, settings);
  expect((await gateway.send({ headers: { 'x-forwarded-proto': 'https' } })).status).toBe(200);
  const { headers } = await gateway.send({ tls: {}, headers: { 'x-forwarded-proto': 'http' } });
  expect(headers.location).toBe('https://example.test:8443/');
});

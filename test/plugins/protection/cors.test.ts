import { expect, it } from 'vitest';
import { startRoute } from '../../support/gateway.ts';
import { problemsOf, withHeader } from './support.ts';

const origin = withHeader('origin');
const allowedAs = async (gateway, name) => (await gateway.send(origin(name))).headers['access-control-allow-origin'];

it('refuses wildcards beside credentials', () => {
  const config = { allow_credential: true, allow_origins: '**', allow_methods: 'GET' };
  expect(problemsOf('cors', config)).toEqual([expect.stringContaining('error allow_headers')]);
});

it('echoes what was asked for with **, even if a later plugin changes the Origin', async () => {
  const gateway = await startRoute({
    cors: { allow_origins: '**', allow_methods: '**', allow_headers: '**', allow_credential: true },
    'proxy-rewrite': { headers: { Origin: 'https://inner.test' } },
  });
  gateway.backend.answer = { headers: { vary: 'Cookie', 'access-control-allow-origin': 'https://old.test' } };
  const { headers } = await gateway.send({
    headers: { origin: 'https://a.test', 'access-control-request-headers': 'x-a' },
  });
  expect(headers).toMatchObject({
    'access-control-allow-origin': 'https://a.test',
    'access-control-allow-methods': 'GET,POST,PUT,DELETE,PATCH,HEAD,OPTIONS,CONNECT,TRACE',
    'access-control-allow-headers': 'x-a',
    'access-control-allow-credentials': 'true',
    vary: 'Cookie, Origin',
  });
});

it('lets regexes replace the lists, for timings too', async () => {
  const gateway = await startRoute({
    cors: {
      allow_origins: 'https://listed.test',
      allow_origins_by_regex: ['\\.a\\.test$'],
      timing_allow_origins: '*',
      timing_allow_origins_by_regex: ['listed'],
    },
  });
  const matching = (await gateway.send(origin('https://x.a.test'))).headers;
  const listed = (await gateway.send(origin('https://listed.test'))).headers;
  expect([matching['access-control-allow-origin'], matching['timing-allow-origin']]).toEqual([
    'https://x.a.test',
    undefined,
  ]);
  expect([listed['access-control-allow-origin'], listed['timing-allow-origin']]).toEqual([
    undefined,
    'https://listed.test',
  ]);
});

it('follows named lists as the metadata changes', async () => {
  const plugins = { cors: { allow_origins_by_metadata: ['absent', 'partners'] } };
  const metadata = (partners) => ({ plugin_metadata: [{ id: 'cors', allow_origins: { partners } }] });
  const gateway = await startRoute(plugins, metadata('https://a.test,https://b.test'));
  expect(await allowedAs(gateway, 'https://b.test')).toBe('https://b.test');
  expect(await allowedAs(gateway, 'https://c.test')).toBeUndefined();
  const routes = [{ id: 'r', uri: '/*', upstream: gateway.backend.upstream, plugins }];
  gateway.apply({ routes, ...metadata('https://c.test') });
  expect(await allowedAs(gateway, 'https://b.test')).toBeUndefined();
  expect(await allowedAs(gateway, 'https://c.test')).toBe('https://c.test');
});

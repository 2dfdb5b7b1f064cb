import { expect, it } from 'vitest';
import { startBackend } from '../../support/backend.ts';
import { startRoute } from '../../support/gateway.ts';
import { problemsOf } from '../protection/support.ts';

const json = (name, action, more) => ({ type: 'body', body_format: 'json', name, action, ...more });
const request = [
  { type: 'query', name: 'pin', action: 'remove' },
  { type: 'query', name: 'card', action: 'regex', regex: '^\\w+-(\\d+)$', value: 'x-$1' },
  { type: 'header', name: 'X-Customer', action: 'replace', value: 'hidden' },
  { type: 'body', body_format: 'urlencoded', name: 'pin', action: 'replace', value: 'a b' },
  json('$..pin', 'replace', { value: 'hidden' }),
  json('$.list[0,2]', 'remove'),
];

/** The logger is in a global rule, whose `log` phase comes before any of the route's. */
async function startLogged(plugins = {}, logger = {}) {
  const sink = await startBackend();
  const config = { uri: sink.url, batch_max_size: 1, include_req_body: true, ...logger };
  const global_rules = [{ id: 'g', plugins: { 'http-logger': config } }];
  const gateway = await startRoute({ 'data-mask': { request }, ...plugins }, { global_rules });
  async function logged(sent) {
    const count = sink.seen.length;
    await gateway.send({ method: 'POST', ...sent });
    await expect.poll(() => sink.seen.length).toBe(count + 1);
    expect(sink.last().body).not.toContain('secret');
    return JSON.parse(sink.last().body).request;
  }
  return { ...gateway, logged };
}

it('masks what is logged, and not what the backend gets', async () => {
  const { logged, backend } = await startLogged();
  const body = '{"a":{"pin":"secret"},"list":["secret",1,"secret",2]}';
  const path = '/p?pin=secret&b=%41&p%69n=secret&card=secret-12';
  expect(await logged({ path, body, headers: { 'x-customer': 'secret' } })).toMatchObject({
    uri: '/p?b=%41&card=x-12',
    headers: { 'x-customer': 'hidden' },
    body: '{"a":{"pin":"hidden"},"list":[1,2]}',
  });
  expect(backend.last()).toMatchObject({ url: path, body, headers: { 'x-customer': 'secret' } });
  expect((await logged({ body: 'a=1&pin=secret' })).body).toBe('a=1&pin=a%20b');
  expect((await logged({ body: '{"pin":"secret"}', headers: { 'transfer-encoding': 'chunked' } })).body).toBe(
    '{"pin":"hidden"}',
  );
  expect((await logged({ body: '{"pin":"secret",' })).body).toBe('******');
});

it('masks a body before a logger cuts it', async () => {
  const { logged } = await startLogged({}, { max_req_body_bytes: 14 });
  expect((await logged({ body: '{"pin":"secret"}' })).body).toBe('{"pin":"hidden');
});

it('masks the access log, for a request that an earlier plugin refused', async () => {
  const { engine, send, accessLines } = await startRoute(
    { 'data-mask': { request }, 'key-auth': {} },
    {},
    { accessLog: 'json' },
  );
  const value = { access_log: { format: '$status $request $args $http_x_customer' } };
  engine.apply([
    { kind: 'server_settings', id: 'default', value, origin: { kind: '', namespace: '', name: '', createdAt: 0 } },
  ]);
  await send({ path: '/?pin=secret&a=1', headers: { 'x-customer': 'secret' } });
  await expect.poll(() => accessLines).toEqual(['401 GET /?a=1 HTTP/1.1 a=1 hidden']);
});

it('names the field of a rule that cannot work', () => {
  const rules = [json('$[?(@.a)]', 'remove'), { type: 'body', name: 'a', action: 'regex', regex: '(' }];
  expect(problemsOf('data-mask', { request: rules }).map((problem) => problem.split(':')[0])).toEqual(
    ['[0].name', '[1].body_format', '[1].value', '[1].regex'].map((field) => `error request${field}`),
  );
});

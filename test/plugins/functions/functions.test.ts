import { describe, expect, it } from 'vitest';
import { signAwsRequest } from '../../../src/sdk/cloud/sigv4.ts';
import { HeaderList } from '../../../src/sdk/index.ts';
import { DEAD_PORT, startBackend, startServer } from '../../support/backend.ts';
import { startGateway, startRoute } from '../../support/gateway.ts';

async function startFunction(name, config = {}, more = {}) {
  const cloud = await startBackend();
  const plugins = { [name]: { function_uri: `${cloud.url}/api/fn?code=1`, ...config } };
  const gateway = await startGateway({ routes: [{ id: 'r', uris: ['/fn', '/fn/*'], plugins }], ...more });
  expect(gateway.problems()).toEqual([]);
  return { ...gateway, cloud };
}

describe('the shared base', () => {
  it('passes the request on, and the reply back', async () => {
    const { send, cloud } = await startFunction('openfunction', { authorization: { service_token: 'a:b' } });
    cloud.answer = { status: 201, headers: { 'set-cookie': ['a=1', 'b=2'] }, body: 'made' };
    const headers = {
      'x-own': '1',
      authorization: 'mine',
      'x-forwarded-for': '192.0.2.1',
      'transfer-encoding': 'chunked',
    };
    const answer = await send({ method: 'PUT', path: '/fn/a%20b/%252e%252e/..%5Cc?x=1', headers, body: 'data' });
    expect(answer).toMatchObject({ status: 201, body: 'made', headers: { 'set-cookie': ['a=1', 'b=2'] } });
    expect(cloud.last()).toMatchObject({
      method: 'PUT',
      url: '/api/fn/a%20b/%252e%252e/..%5Cc?code=1&x=1',
      body: 'data',
      headers: {
        host: '127.0.0.1',
        'x-own': '1',
        authorization: 'Basic YTpi',
        'x-forwarded-for': '127.0.0.1',
        'content-length': '4',
      },
    });
  });

  it('refuses a long body', async () => {
    const { send, cloud } = await startFunction('aws-lambda', { max_req_body_size: 3 });
    expect((await send({ method: 'POST', path: '/fn', body: 'long' })).status).toBe(400);
    expect(cloud.seen).toEqual([]);
  });

  it('answers 503 when the function is unreachable or silent', async () => {
    const silent = await startServer(() => {});
    for (const function_uri of [`http://127.0.0.1:${DEAD_PORT}`, silent.url]) {
      const { send } = await startFunction('azure-functions', { function_uri, timeout: 100 });
      expect((await send('/fn')).status).toBe(503);
    }
  });
});

describe('aws-lambda', () => {
  const iam = { accesskey: 'id', secretkey: 'secret', aws_region: 'eu-west-1', service: 'lambda' };

  it('sends the API key, unless the client has its own', async () => {
    const { send, cloud } = await startFunction('aws-lambda', { authorization: { apikey: 'ours' } });
    await send('/fn');
    await send({ path: '/fn', headers: { 'x-api-key': 'theirs' } });
    expect(cloud.seen.map(({ headers }) => headers['x-api-key'])).toEqual(['ours', 'theirs']);
  });

  it('signs what arrives', async () => {
    const { send, cloud } = await startFunction('aws-lambda', { authorization: { iam } });
    await send({
      method: 'POST',
      path: '/fn/a%20b?z=a+b&a&z=%2f',
      headers: { 'x-two': ['1', '2'], te: 'trailers' },
      body: 'data',
    });
    const { method, url, body, headers: arrived, rawHeaders } = cloud.last();
    const [path, query] = url.split('?');
    expect(query).toBe('a=&code=1&z=%2F&z=a%20b');
    const headers = HeaderList.fromRaw(rawHeaders);
    for (const name of ['authorization', 'connection', 'content-length']) headers.delete(name);
    const time = new Date(arrived['x-amz-date'].replace(/(....)(..)(..T..)(..)/, '$1-$2-$3:$4:'));
    signAwsRequest({ method, path, query, headers, body: Buffer.from(body) }, iam, time);
    expect(arrived.authorization).toBe(headers.get('authorization'));

    await send({ path: '/fn', headers: { authorization: 'mine' } });
    expect(cloud.last().headers.authorization).toBe('mine');
  });
});

it("azure-functions prefers the client's key, then the route's, then the metadata's", async () => {
  const more = { plugin_metadata: [{ id: 'azure-functions', master_apikey: 'master', master_clientid: 'boss' }] };
  const own = await startFunction('azure-functions', { authorization: { apikey: 'route', clientid: 'app' } }, more);
  const bare = await startFunction('azure-functions', {}, more);
  await own.send({ path: '/fn', headers: { 'x-functions-key': 'client' } });
  await own.send('/fn');
  await bare.send('/fn');
  const keys = [...own.cloud.seen, ...bare.cloud.seen].map(({ headers }) => [
    headers['x-functions-key'],
    headers['x-functions-clientid'],
  ]);
  expect(keys).toEqual([
    ['client', undefined],
    ['route', 'app'],
    ['master', 'boss'],
  ]);
});

it('openwhisk invokes the action, and makes a reply of its result', async () => {
  const cloud = await startBackend({ body: '{"hello":"you"}' });
  const config = {
    api_host: cloud.url,
    service_token: 'a:b',
    namespace: 'my space',
    package: 'p',
    action: 'go',
    max_req_body_size: 8,
  };
  const { send } = await startRoute({ openwhisk: config });
  expect(await send({ method: 'PUT', body: '{"a":1}' })).toMatchObject({ status: 200, json: { hello: 'you' } });
  expect(cloud.last()).toMatchObject({
    method: 'POST',
    url: '/api/v1/namespaces/my%20space/actions/p/go?blocking=true&result=true&timeout=3000',
    headers: { authorization: 'Basic YTpi', 'content-type': 'application/json' },
    body: '{"a":1}',
  });
  cloud.answer = { body: JSON.stringify({ statusCode: 407, headers: { 'x-n': 5, 'bad name': 'x' }, body: 'no' }) };
  expect(await send()).toMatchObject({ status: 407, body: 'no', headers: { 'x-n': '5' } });
  for (const body of ['not JSON', '{"statusCode":7}']) {
    cloud.answer = { body };
    expect((await send()).status).toBe(503);
  }
  expect((await send({ method: 'POST', body: 'far too long' })).status).toBe(413);
});

describe('degraphql', () => {
  const query = 'query A($n: String) { a(n: $n) } query B { b }';

  it('sends the query with the listed variables alone', async () => {
    const { send, backend } = await startRoute({
      degraphql: { query, operation_name: 'A', variables: ['n', 'toString'], max_req_body_size: 64 },
    });
    await send({ method: 'POST', body: '{"n":[1],"query":"{ secrets }"}' });
    expect(JSON.parse(backend.last().body)).toEqual({ query, operationName: 'A', variables: { n: [1] } });
    expect(backend.last().headers['content-type']).toBe('application/json');
    await send('/?n=a%26b&query=other');
    const args = Object.fromEntries(new URL(backend.last().url, backend.url).searchParams);
    expect(args).toEqual({ query, operationName: 'A', variables: '{"n":"a&b"}' });
    const refused = [
      { method: 'POST' },
      { method: 'POST', body: '{' },
      { method: 'PUT' },
      { method: 'POST', body: 'x'.repeat(65) },
    ];
    expect((await Promise.all(refused.map(send))).map(({ status }) => status)).toEqual([400, 400, 405, 503]);
  });

  it('replaces any body when it needs no variables, and checks its query', async () => {
    const { send, backend, catalog } = await startRoute({ degraphql: { query: '{ a }' } });
    await send({ method: 'POST', body: 'anything' });
    expect(backend.last().body).toBe('{"query":"{ a }"}');
    expect(catalog.parse('degraphql', { query: '{' }).problems).toMatchObject([{ field: 'query', severity: 'error' }]);
    expect(catalog.parse('degraphql', { query }).problems).toMatchObject([
      { field: 'operation_name', severity: 'error' },
    ]);
  });
});

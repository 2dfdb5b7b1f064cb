import { X509Certificate } from 'node:crypto';
import { afterEach, expect, it, vi } from 'vitest';
import { HeaderList, needsBody, registerVariable, variable, variableText } from '../../src/sdk/index.ts';
import { CERTIFICATE, FINGERPRINT } from './certificate.ts';
import { contextOf } from './support.ts';

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

function expectValues(ctx, values) {
  expect(Object.fromEntries(Object.keys(values).map((name) => [name, variable(name)(ctx)]))).toEqual(values);
}

const posted = (type, body) => contextOf({ headers: ['Content-Type', type], body });

it('reads the request', () => {
  const headers = ['X-Tag', 'a', 'x_tag', 'b', 'Cookie', 'id=1', 'Cookie', 'z=2', 'Authorization', 'Basic YW5uOnB3'];
  expectValues(contextOf({ query: 'q=a+b&q=2', headers }), {
    uri: '/a b',
    request: 'GET /a%20b?q=a+b&q=2 HTTP/1.1',
    args: 'q=a+b&q=2',
    is_args: '?',
    arg_q: 'a b',
    http_x_tag: 'a, b',
    'http_X-Tag': 'a, b',
    http_cookie: 'id=1; z=2',
    http_none: undefined,
    cookie_id: '1',
    remote_addr: '192.0.2.7',
    remote_user: 'ann',
    realip_remote_addr: '10.0.0.1',
    https: '',
    ssl_client_s_dn: undefined,
    upstream_response_time: undefined,
    balancer_port: undefined,
    constructor: undefined,
  });
});

it('reads the route, the consumer and the reply', () => {
  const rest = {
    route: { id: '1', value: { name: 'shop', upstream: { scheme: 'https' } } },
    identity: { consumer: { username: 'ann', group_id: 7 } },
    response: { status: 201, source: 'upstream', headers: HeaderList.fromRaw(['ETag', 'x']), bodyBytesSent: 5 },
    proxy: { node: '[::1]:8080', status: 200, responseTime: 12.4 },
    elapsed: 1500.2,
  };
  expectValues(contextOf({ rest }), {
    route_name: 'shop',
    consumer_name: 'ann',
    consumer_group_id: '7',
    status: 201,
    bytes_sent: 'HTTP/1.1 201 \r\nETag: x\r\n\r\nhello'.length,
    sent_http_etag: 'x',
    upstream_http_etag: 'x',
    upstream_status: '200',
    upstream_scheme: 'https',
    upstream_response_time: 0.012,
    request_time: 1.5,
    balancer_ip: '::1',
    balancer_port: 8080,
  });
});

it("reads the client's certificate", () => {
  expectValues(contextOf({ rest: { connection: { tls: { certificate: new X509Certificate(CERTIFICATE) } } } }), {
    ssl_client_s_dn: 'CN=client,O=Shop',
    ssl_client_serial: '1A2B',
    ssl_client_fingerprint: FINGERPRINT,
    ssl_client_raw_cert: `${CERTIFICATE}\n`,
  });
});

it("writes the time in nginx's formats", () => {
  vi.useFakeTimers({ now: Date.UTC(2024, 0, 1, 2, 3, 4, 50) });
  vi.stubEnv('TZ', 'America/St_Johns');
  expectValues(contextOf(), {
    msec: '1704074584.050',
    time_iso8601: '2023-12-31T22:33:04-03:30',
    time_local: '31/Dec/2023:22:33:04 -0330',
  });
});

it('keeps one request id for each request', () => {
  const ctx = contextOf();
  const id = variable('request_id')(ctx);
  expect(id).toMatch(/^[0-9a-f]{32}$/);
  expectValues(ctx, { request_id: id, apisix_request_id: id });
  expect(variable('request_id')(contextOf())).not.toBe(id);
});

it('reads assigned variables, then registered ones', () => {
  const read = variable('test_zone');
  const unregister = registerVariable('test_zone', () => 'east');
  expect([read(contextOf()), read(contextOf({ vars: { test_zone: false } }))]).toEqual(['east', false]);
  unregister();
  expect(read(contextOf())).toBeUndefined();
  expect(() => registerVariable('uri', () => '')).toThrow('built in');
});

it('reads paths in JSON, parsed once for each body', () => {
  const ctx = posted(
    'application/json; charset=utf-8',
    '{"a":{"b":1,"n":null},"m":[{"t":"x"},{"t":"y","u":{"t":"z"}}]}',
  );
  expectValues(ctx, {
    'post_arg.a.b': 1,
    'post_arg.a.n': undefined,
    'post_arg.a.constructor': undefined,
    'post_arg.m[*].t': ['x', 'y'],
    'post_arg.m[-1].t': ['y'],
    "post_arg.m[0:1]['t']": ['x'],
    'post_arg.m..t': ['x', 'y', 'z'],
    'post_arg.m[*].none': undefined,
    post_arg_a: undefined,
  });
  expect(variable('post_arg.a')(ctx)).toBe(variable('post_arg.a')(ctx));
  Object.assign(ctx.request, { body: Buffer.from('{"a":2}') });
  expect(variable('post_arg.a')(ctx)).toBe(2);
});

it('survives broken and deep JSON', () => {
  expectValues(posted('application/json', '{'), { 'post_arg.a': undefined });
  expectValues(posted('application/json', `{"a":${'['.repeat(20_000)}{"t":1}${']'.repeat(20_000)}}`), {
    'post_arg.a..t': [1],
    [`post_arg.a${'[*,0]'.repeat(45)}.t`]: undefined,
  });
});

it('reads forms and multipart bodies', async () => {
  expectValues(posted('application/x-www-form-urlencoded', 'a=1+2&a=3'), {
    post_arg_a: '1 2',
    'post_arg.a': ['1 2', '3'],
  });
  const form = new FormData();
  form.append('file', new Blob(['x\r\n\r\ny']), 'a; name=model');
  form.append('model', 'é');
  const encoded = new Response(form);
  expectValues(posted(encoded.headers.get('content-type'), await encoded.text()), {
    'post_arg.model': 'é',
    'post_arg.file': 'x\r\n\r\ny',
  });
});

it('reads the GraphQL operation that would run', () => {
  const query = 'query A { a } mutation B { x: b ...F } fragment F on M { ... on M { c } ...F }';
  expectValues(posted('application/json', JSON.stringify({ query, operationName: 'B' })), {
    graphql_name: 'B',
    graphql_operation: 'mutation',
    graphql_root_fields: ['b', 'c'],
  });
  expectValues(posted('application/x-www-form-urlencoded', query), { graphql_name: 'A' });
  expectValues(contextOf({ query: 'query=%7Bhero%7D' }), { graphql_name: '', graphql_root_fields: ['hero'] });
  expectValues(posted('application/graphql', '{a'.repeat(20_000)), { graphql_name: undefined });
});

it('says which variables need the body, and writes values as text', () => {
  const names = ['request_body', 'post_arg_a', 'post_arg.a', 'graphql_name', 'request_body_file', 'arg_a'];
  expect(names.filter(needsBody)).toEqual(names.slice(0, 4));
  expect([undefined, 0, false, ['a']].map(variableText)).toEqual(['', '0', 'false', '["a"]']);
});

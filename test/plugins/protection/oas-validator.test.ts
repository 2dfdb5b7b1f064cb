import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { PathTree } from '../../../src/plugins/protection/oas-validator/path-tree.ts';
import { startBackend } from '../../support/backend.ts';
import { startRoute } from '../../support/gateway.ts';
import { problemsOf, statuses } from './support.ts';

const integer = { type: 'integer' };
const integers = { type: 'array', items: integer };
const point = { type: 'object', properties: { x: integer }, required: ['x'] };
const order = { $ref: '#/components/schemas/Order' };
const specOf = (paths, more = {}) => JSON.stringify({ openapi: '3.1.0', paths, ...more });
const posting = (schema) => ({
  post: { requestBody: { required: true, content: { 'application/json': { schema } } } },
});
const post = (body, type = 'application/json', path = '/v1/orders') => ({
  method: 'POST',
  path,
  headers: { 'content-type': type },
  body: typeof body === 'string' ? body : JSON.stringify(body),
});

const spec = specOf(
  {
    '/orders': {
      post: {
        requestBody: {
          required: true,
          content: {
            'application/json': { schema: order },
            'application/x-www-form-urlencoded': { schema: order },
            'multipart/form-data': { schema: order },
            'image/*': {},
          },
        },
      },
      get: {
        parameters: [
          { name: 'limit', in: 'query', schema: { ...integer, maximum: 9 } },
          { name: 'ids', in: 'query', schema: integers },
          { name: 'piped', in: 'query', style: 'pipeDelimited', schema: integers },
          { name: 'at', in: 'query', style: 'deepObject', schema: point },
          { name: 'json', in: 'query', content: { 'application/json': { schema: point } } },
          { name: 'X-Ids', in: 'header', schema: integers },
          { name: 'page', in: 'cookie', schema: integer },
        ],
      },
    },
    '/orders/{id}': { parameters: [{ name: 'id', in: 'path', required: true, schema: integer }], get: {} },
    '/orders/latest': { get: {} },
    '/at/{p}.json': { get: { parameters: [{ name: 'p', in: 'path', style: 'matrix', explode: true, schema: point }] } },
  },
  {
    servers: [{ url: 'https://shop.test/{version}', variables: { version: { default: 'v1' } } }],
    components: {
      schemas: {
        Order: {
          type: 'object',
          required: ['id', 'price'],
          dependentRequired: { note: ['pair'] },
          properties: {
            id: { ...integer, readOnly: true },
            price: { type: 'number', multipleOf: 0.01, default: 1 },
            note: { type: 'string', nullable: true },
            pair: { prefixItems: [integer], items: false },
            parent: order,
          },
        },
      },
    },
  },
);

it('checks paths and parameters in each style', async () => {
  const gateway = await startRoute({ 'oas-validator': { spec } });
  expect(gateway.problems()).toEqual([]);
  const good = ['/7', '/latest', '?limit=9&ids=1&ids=2&piped=1|2&at[x]=1&json={"x":1}'].map(
    (end) => `/v1/orders${end}`,
  );
  const headers = { 'x-ids': '1, 2', cookie: 'page=2' };
  expect(await statuses(gateway, [...good, '/v1/at/;x=1.json', { path: '/v1/orders', headers }])).toEqual(
    Array(5).fill(200),
  );
  const queries = ['limit=10', 'limit=1&limit=10', 'limit=0x1', 'ids=1&ids=a', 'piped=1|a', 'at[x]=a', 'json={}'];
  for (const request of [
    ...queries.map((query) => `/v1/orders?${query}`),
    `/v1/orders?${'a&'.repeat(1100)}limit=10`,
    ...['/v1/orders/a', '/orders/7', '/v1/at/;x=a.json'],
    { path: '/v1/orders/7', method: 'DELETE' },
    { path: '/v1/orders', headers: { 'x-ids': '1,a' } },
    { path: '/v1/orders', headers: { cookie: 'page=a' } },
  ]) {
    expect([request, (await gateway.send(request)).json]).toEqual([
      request,
      { message: 'failed to validate request. ' },
    ]);
  }
});

it('checks bodies, and forwards them unchanged', async () => {
  const gateway = await startRoute({ 'oas-validator': { spec, verbose_errors: true, rejection_status_code: 422 } });
  const part = (value) => `--b\r\nContent-Disposition: form-data; name="price"\r\n\r\n${value}\r\n`;
  const multipart = (parts) => post(`${parts}--b--\r\n`, 'multipart/form-data; boundary=b');
  const form = (text) => post(text, 'application/x-www-form-urlencoded');
  const text = '{ "price": 1.13, "note": null, "pair": [1], "parent": {"price": 2} }';
  const good = [form('price=2'), multipart(part(2)), post('x', 'image/png'), post(text)];
  expect(await statuses(gateway, good)).toEqual([200, 200, 200, 200]);
  expect(gateway.backend.last().body).toBe(text);
  for (const [request, reason] of [
    [post({}), '"price" is required'],
    [post({ price: 1.131 }), 'multiple of 0.01'],
    [post({ price: 1, id: 1 }), 'read-only'],
    [post({ price: 1, note: 'a' }), 'pair'],
    [post({ price: 1, pair: [1, 2] }), '"pair"'],
    [post({ price: 1, parent: {} }), '"parent"'],
    [post('{"price":"a","price":1}'), 'twice'],
    [post('{'), 'not valid JSON'],
    [post(''), 'body is required'],
    [post('a', 'text/plain'), 'not declared'],
    [form('price=a'), 'wrong type'],
    [multipart(part(1).repeat(1001)), '1,000 parts'],
  ]) {
    expect(await gateway.send(request)).toMatchObject({
      status: 422,
      json: { message: expect.stringContaining(reason) },
    });
  }
});

it('skips what it is told to, or only logs', async () => {
  const skips = { skip_request_body_validation: true, skip_query_param_validation: true };
  const skipping = await startRoute({ 'oas-validator': { spec, ...skips } });
  expect(await statuses(skipping, [post({}), '/v1/orders?limit=a', '/v1/orders/a'])).toEqual([200, 200, 400]);
  const logging = await startRoute({ 'oas-validator': { spec, reject_if_not_match: false } });
  expect(await statuses(logging, [post({})])).toEqual([200]);
  expect(JSON.stringify(logging.log.lines)).toContain('is required');
});

it('stops a schema whose work has no end, and closes only a broken operation', async () => {
  const twice = (at) => ({ allOf: [1, 2].map(() => ({ $ref: `#/components/schemas/s${at + 1}` })) });
  const schemas = Object.fromEntries([...Array(61).keys()].map((at) => [`s${at}`, at < 60 ? twice(at) : {}]));
  const paths = { '/slow': posting(twice(0)), '/broken': posting({ $ref: '#/none' }), '/fine': posting({}) };
  const config = { spec: specOf(paths, { components: { schemas } }), verbose_errors: true };
  expect(problemsOf('oas-validator', config)).toEqual([
    'warning spec: POST /broken cannot be validated: #/none points to nothing',
  ]);
  const gateway = await startRoute({ 'oas-validator': config });
  const to = (path) => post({}, undefined, path);
  expect((await gateway.send(to('/slow'))).json.message).toContain('too costly');
  expect(await statuses(gateway, [to('/broken'), to('/fine')])).toEqual([500, 200]);
  expect(problemsOf('oas-validator', { spec: '{"swagger":"2.0"}' })).toEqual([expect.stringMatching(/^error spec/)]);
});

it('refuses until spec_url answers, and keeps its document through an outage', async () => {
  const source = await startBackend({ status: 503 });
  const config = { spec_url: source.url, spec_url_request_headers: { 'X-Key': 'k' } };
  const gateway = await startRoute({ 'oas-validator': config });
  const now = vi.spyOn(Date, 'now');
  const skip = (seconds) => now.mockReturnValue(Date.now() + seconds * 1000);
  try {
    skip(0);
    expect(await statuses(gateway, ['/v1/orders', '/v1/orders'])).toEqual([500, 500]);
    expect(source.seen).toMatchObject([{ headers: { 'x-key': 'k' } }]);
    source.answer = { body: spec };
    skip(2);
    expect(await statuses(gateway, ['/v1/orders', '/other'])).toEqual([200, 400]);
    source.answer = { status: 503 };
    skip(3601);
    await gateway.send('/v1/orders');
    await expect.poll(() => source.seen.length).toBe(3);
    expect(await statuses(gateway, ['/v1/orders', '/other'])).toEqual([200, 400]);
  } finally {
    now.mockRestore();
  }
});

it('finds a template for a path exactly when one fits', () => {
  const segments = (...choices) => fc.array(fc.constantFrom(...choices), { maxLength: 3 });
  const fits = (template, path) =>
    template.length === path.length && template.every((one, at) => one === '{p}' || one === path[at]);
  fc.assert(
    fc.property(fc.array(segments('a', 'b', '{p}')), segments('a', 'b', 'c'), (templates, path) => {
      const tree = new PathTree();
      for (const template of templates) tree.add('GET', template.join('/'), template);
      const found = tree.find('GET', `/${path.join('/')}`);
      expect(found !== undefined && fits(found.value, path)).toBe(templates.some((one) => fits(one, path)));
    }),
    { seed: 1 },
  );
});

import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compileSchema } from '../../../src/plugins/kit/json-schema/validator.ts';
import { parseBody } from '../../../src/plugins/protection/request-validation/body.ts';
import { startRoute } from '../../support/gateway.ts';
import { problemsOf, statuses } from './support.ts';

const post = (body, type = 'application/json') => ({ method: 'POST', headers: { 'content-type': type }, body });
const reasonFor = (schema, value) => compileSchema(schema, 'body')(value, 0);
const TOO_COSTLY = 'the request is too costly to validate';

describe('requests', () => {
  it('forwards JSON as it was validated', async () => {
    const body_schema = { properties: { role: { const: 'user' }, page: { default: 1 } } };
    const gateway = await startRoute({ 'request-validation': { body_schema } });
    const forwarded = async (body) => (await gateway.send(post(body))).status === 200 && gateway.backend.last().body;
    expect(await forwarded('{"role":"admin", "r\\u006fle":"user"}')).toBe('{"role":"user","page":1}');
    expect(await forwarded('{"page":9007199254740993}')).toBe('{"page":9007199254740993}');
    expect(await forwarded('{"role":"admin","role":"user","id":1000000000000000}')).not.toContain('admin');
    expect(await forwarded('{"page":1e999}')).toBe(false);
  });

  it('checks every field of a form, and forwards it unchanged', async () => {
    const body_schema = { properties: { role: { type: 'string', enum: ['a b'] } } };
    const gateway = await startRoute({ 'request-validation': { body_schema } });
    const forms = ['role=a+b&role=c', `${'x=1&'.repeat(2000)}role=c`, 'x&'.repeat(10_001), 'role=a+b'];
    const sent = forms.map((form) => post(form, 'Application/X-WWW-Form-Urlencoded; charset=utf-8'));
    expect(await statuses(gateway, sent)).toEqual([400, 400, 400, 200]);
    expect(gateway.backend.last().body).toBe('role=a+b');
  });

  it('refuses a body that is long, empty, broken or of two types', async () => {
    const config = { body_schema: {}, max_req_body_size: 4, rejected_code: 422 };
    const gateway = await startRoute({ 'request-validation': config });
    const sent = [post('12345'), post(''), post('{'), post('1', ['text/plain', 'application/json']), post('1234')];
    expect(await statuses(gateway, sent)).toEqual([422, 422, 422, 422, 200]);
  });

  it('matches header names in any case', async () => {
    const header_schema = { required: ['X-Key'], properties: { 'X-KEY': { type: 'string', pattern: '^\\d+$' } } };
    const gateway = await startRoute({ 'request-validation': { header_schema } });
    const sent = [{ 'x-kEy': '1' }, { 'x-key': 'a' }, { 'x-key': ['1', '2'] }, {}].map((headers) => ({ headers }));
    expect(await statuses(gateway, sent)).toEqual([200, 400, 400, 400]);
  });
});

describe('schemas', () => {
  it.each([
    [{ required: ['constructor'] }, { constructor: 1 }, {}, 'property "constructor" is required'],
    [
      { properties: { a: { items: { type: 'string' } } } },
      { a: ['x'] },
      { a: ['x', 1] },
      'property "a" validation failed: failed to validate item 2: wrong type: expected string, got number',
    ],
    [{ type: 'table' }, [], 1, 'wrong type'],
    [{ minimum: 1, exclusiveMinimum: true }, 2, 1, 'must be > 1'],
    [{ $async: true, type: 'string' }, 'a', 1, 'wrong type'],
    [{ format: 'email' }, 'a@b.test', 'a@', 'email'],
    [{ allOf: [{ pattern: '(?i)^a' }, { pattern: 'b\\z' }] }, 'Ab', 'Ac', 'failed to match pattern'],
    [
      { uniqueItems: true },
      [1, '1', [1], { a: 1 }],
      [
        { a: 1, b: 2 },
        { b: 2, a: 1 },
      ],
      'expected unique items',
    ],
    [{ $ref: '#/$defs/a~1b', $defs: { 'a/b': { type: 'array', items: { $ref: '#' } } } }, [[]], [[1]], 'wrong type'],
    [{ dependencies: { a: ['b'] } }, { a: 1, b: 1 }, { a: 1 }, 'property b'],
  ])('%j tells good from bad', (schema, good, bad, reason) => {
    expect(reasonFor(schema, good)).toBeUndefined();
    expect(reasonFor(schema, bad)).toContain(reason);
  });

  it.each([
    [{ $ref: 'https://schemas.test/a.json' }, 'error body_schema.$ref: must point into this schema'],
    [{ $ref: '#/nowhere' }, 'error body_schema.$ref: points to nothing'],
    [{ properties: { a: { pattern: '(' } } }, 'error body_schema.properties.a.pattern: invalid regex'],
    [{ type: 'text' }, 'error body_schema: type must be'],
    [{ minLength: 'two' }, 'error body_schema: minLength value must be'],
    [{ format: 'uuid' }, 'warning body_schema.format'],
    [{ requried: ['a'] }, 'warning body_schema.requried'],
    [{ anyOf: Array(1000).fill({}) }, 'more than 1000 subschemas'],
    [{ const: 'x'.repeat(300_000) }, 'larger than 256 KiB'],
    [JSON.parse(`${'{"not":'.repeat(40)}{}${'}'.repeat(40)}`), 'more than 32 deep'],
  ])('reports a problem %#', (body_schema, problem) => {
    expect(problemsOf('request-validation', { body_schema })).toEqual([expect.stringContaining(problem)]);
  });

  it('stops references that multiply or loop, and defaults that swell a body', () => {
    const twice = (level) => ({ allOf: Array(2).fill({ $ref: `#/hidden/${level + 1}` }) });
    const hidden = [...Array.from({ length: 60 }, (_, level) => twice(level)), {}];
    expect(reasonFor({ $ref: '#/hidden/0', hidden }, 1)).toBe(TOO_COSTLY);
    expect(reasonFor({ $ref: '#' }, 1)).toBe(TOO_COSTLY);
    const swelling = { items: { properties: { a: { default: 'x'.repeat(100_000) } } } };
    expect(
      reasonFor(
        swelling,
        Array.from({ length: 200 }, () => ({})),
      ),
    ).toBe(TOO_COSTLY);
  });

  it('finishes a pattern that would backtrack without end', () => {
    expect(reasonFor({ pattern: '^(a+)+$' }, `${'a'.repeat(80)}!`)).toContain('failed to match');
  });

  it('keeps nothing of a schema once its validator is gone', async () => {
    setFlagsFromString('--expose-gc');
    const collect = runInNewContext('gc');
    const compileAndDrop = () => {
      const choices = [{ a: 1 }];
      expect(reasonFor({ enum: choices }, { a: 1 })).toBeUndefined();
      return new WeakRef(choices);
    };
    const held = compileAndDrop();
    // A failed try must not quote the value, which would keep it alive.
    await expect.poll(() => collect() ?? held.deref() === undefined).toBe(true);
  });
});

describe('bodies', () => {
  it('have bounds on depth and on the count of values', () => {
    expect(parseBody(Buffer.from('['.repeat(1001)))).toContain('deep');
    expect(parseBody(Buffer.from(`[${'0,'.repeat(1_000_000)}0]`))).toContain('values');
    expect(parseBody(Buffer.from(JSON.stringify(`\\"${'['.repeat(2000)}`)))).toHaveProperty('value');
  });

  it('never reach the backend with the earlier of two members', () => {
    fc.assert(
      fc.property(fc.json(), fc.string(), (json, name) => {
        const key = JSON.stringify(name);
        const body = parseBody(Buffer.from(`{${key}:"overridden",${key}:[${json},1000000000000000]}`));
        expect(String(body.serialise())).toBe(JSON.stringify(body.value));
      }),
    );
  });
});

it("takes Lua's type function, which no value has", async () => {
  const config = { header_schema: { properties: { a: { type: 'function' } } } };
  expect(problemsOf('request-validation', config)).toEqual([expect.stringMatching(/^warning .*a\.type/)]);
  const { send } = await startRoute({ 'request-validation': config });
  expect([(await send({})).status, (await send({ headers: { a: '1' } })).status]).toEqual([200, 400]);
});

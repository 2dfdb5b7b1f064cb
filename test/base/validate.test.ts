import { expect, it } from 'vitest';
import { describeFault } from '../../src/base/problem.ts';
import { plainDefaultsOf, unknownFields, validate, validateWithDefaults } from '../../src/base/validate.ts';
import { routeSchema } from '../../src/model/route.ts';
import { builtInPlugins } from '../../src/plugins/index.ts';

function messages(schema, value) {
  const checked = validate(schema, value);
  return checked.ok ? [] : checked.faults.map(describeFault);
}

const route = { uri: '/', upstream_id: 1 };

it.each([
  [route, []],
  [{ upstream_id: 1 }, ['uri is required, or uris is required']],
  [{ ...route, uris: ['/'] }, ['takes only one of uri, uris']],
  [{ ...route, host: 'a', hosts: ['a'] }, ['takes host or hosts, not both']],
  [{ ...route, priorty: 1 }, ['priorty: unknown field; did you mean "priority"?']],
  [{ ...route, upstream_id: true }, ['upstream_id: must be string, or must be integer']],
  [{ ...route, upstream_id: 0 }, ['upstream_id: must be >= 1']],
  [{ ...route, upstream_id: 0.5 }, ['upstream_id: must be string, or must be integer']],
  [{ ...route, upstream: { nodes: [{ host: 'a' }] } }, ['upstream.nodes[0].weight: is required']],
  [{ ...route, upstream: { nodes: { 'a/b': 'x' } } }, ['upstream.nodes.a/b: must be integer']],
  [{ ...route, status: 2 }, ['status: must be one of 1, 0']],
])('explains the route %j', (value, expected) => {
  expect(messages(routeSchema, value)).toEqual(expected);
});

const stringOrList = {
  anyOf: [
    { type: 'string', enum: ['*'] },
    { type: 'array', minItems: 1 },
  ],
};

it.each([
  [{ not: { required: ['a', 'b'] } }, { a: 1, b: 1 }, ['must not have a together with b']],
  [{ not: { anyOf: [{ required: ['a'] }, { required: ['b'] }] } }, { a: 1 }, ['must not have a, and must not have b']],
  [{ not: { enum: ['x'] } }, 'x', ['must not be x']],
  [{ anyOf: [{ const: 'a' }, { const: 1 }] }, 2, ['must be "a", or must be 1']],
  [{ type: ['string', 'number'] }, null, ['must be string or number']],
  [{ properties: { a: false } }, { a: 1 }, ['a: is not allowed here']],
  [{ dependencies: { a: ['b'] } }, { a: 1 }, ['b: is required with a']],
  [{ propertyNames: { pattern: '^x' } }, { a: 1 }, ['a: its name must match pattern "^x"']],
  [stringOrList, [], ['must NOT have fewer than 1 items']],
  [{ items: stringOrList }, ['a', 1], ['[0]: must be one of *', '[1]: must be string, or must be array']],
  [
    { oneOf: [{ anyOf: [{ type: 'string' }, { type: 'null' }] }, { type: 'array' }] },
    1,
    ['must be string, or must be null, or must be array'],
  ],
])('explains %j', (schema, value, expected) => {
  expect(messages(schema, value)).toEqual(expected);
});

it('lists ten faults at most, and never quotes a value', () => {
  const found = messages({ items: { type: 'string', pattern: '^x' } }, Array(50).fill('hunter2'));
  expect(found).toHaveLength(10);
  expect(found.join()).not.toContain('hunter2');
});

it('fills defaults into a copy', () => {
  expect(validateWithDefaults(routeSchema, route)).toMatchObject({ ok: true, value: { priority: 0 } });
  expect(route).not.toHaveProperty('priority');
});

it('finds fields that a schema tolerates but does not describe', () => {
  const schema = {
    properties: { open: { type: 'object' }, list: { items: { properties: { name: {} } } } },
    anyOf: [{ properties: { extra: {} } }],
  } as const;
  const value = { open: { any: 1 }, extra: 1, list: [{ nmae: 1 }], constructor: 1 };
  expect(unknownFields(schema, value).map(describeFault)).toEqual([
    'list[0].nmae: unknown field; did you mean "name"?',
    'constructor: unknown field',
  ]);
});

it('finds the defaults of a plain schema as Ajv does, and leaves other schemas to it', () => {
  const plain = builtInPlugins.flatMap(({ attributesSchema }) =>
    attributesSchema && plainDefaultsOf(attributesSchema) ? [attributesSchema] : [],
  );
  expect(plain.length).toBeGreaterThan(3);
  for (const schema of plain)
    expect(validateWithDefaults(schema, {})).toEqual({ ok: true, value: plainDefaultsOf(schema) });
  const nested = { type: 'object', default: {}, properties: { size: { default: 1 } } };
  expect(plainDefaultsOf({ type: 'object', properties: { nested } })).toBeUndefined();
  expect(plainDefaultsOf({ type: 'object', required: ['name'] })).toBeUndefined();
});

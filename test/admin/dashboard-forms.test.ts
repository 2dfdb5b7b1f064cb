import { expect, it } from 'vitest';
import { firstFields, narrow, parseScalar, shapeOf } from '../../src/admin/dashboard/editor/shapes.ts';
import { idSchema } from '../../src/model/fields.ts';
import { upstreamSchema } from '../../src/model/upstream.ts';

it.for([
  [{ type: 'integer' }, '20', 20],
  [{ type: 'number' }, '1.', 1],
  [{ type: 'integer' }, '2x', '2x'],
  [{ type: 'string' }, '20', '20'],
  [{ type: 'string' }, '', undefined],
  [idSchema, '7', 7],
  [idSchema, '007', '007'],
  [idSchema, '1.5', '1.5'],
])('reads what is typed by its schema: %j, %j', ([schema, text, value]) => {
  expect(parseScalar(schema, text)).toBe(value);
});

it('picks a control that can hold the value, or else YAML', () => {
  const shape = (schema, value) => shapeOf(narrow(schema, value), value);
  const { nodes, type, retries } = upstreamSchema.properties;
  expect([undefined, [], { 'a:80': 1 }, 'a'].map((value) => shape(nodes, value))).toEqual([
    'list',
    'list',
    'map',
    'yaml',
  ]);
  expect([shape(type, 'chash'), shape(type, 'other'), shape(retries, 1), shape(retries, [1])]).toEqual([
    'choice',
    'yaml',
    'text',
    'yaml',
  ]);
});

it('starts a form with the fields of the first way to fill it', () => {
  const properties = { a: { type: 'string' }, b: { type: 'array' }, c: { type: 'array' } };
  const schema = { properties, anyOf: [{ required: ['b'] }, { required: ['c'] }] };
  expect([firstFields(schema, false), firstFields(schema, true)]).toEqual([['a', 'b'], ['b']]);
});

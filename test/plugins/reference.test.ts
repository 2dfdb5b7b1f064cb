import { expect, it } from 'vitest';
import { readExample } from '../../scripts/generators/plugin-reference/example.ts';
import { fieldsOf } from '../../scripts/generators/plugin-reference/fields.ts';
import { PhaseFinder } from '../../scripts/generators/plugin-reference/phases.ts';
import { pluginPage } from '../../scripts/generators/plugin-reference/plugin-page.ts';
import { transformationPlugins } from '../../src/plugins/transformation/index.ts';

const schema = {
  type: 'object',
  properties: {
    key: { description: 'A key.', type: 'string', pattern: '^a|b$' },
    rules: {
      type: 'array',
      minItems: 1,
      items: { type: 'object', properties: { mode: { enum: ['on', 'off'], default: 'on' } }, required: ['mode'] },
    },
    zones: { type: 'object', additionalProperties: { properties: { size: { type: 'integer', minimum: 1 } } } },
  },
  oneOf: [{ required: ['key'] }, { required: ['rules'] }],
};

it('flattens the fields of lists and maps', () => {
  expect(fieldsOf(schema).map(({ path, type, constraints }) => [path, type, constraints.join('; ')])).toEqual([
    ['key', 'string', 'matches `^a|b$`'],
    ['rules', 'list of object', 'not empty'],
    ['rules[].mode', 'string', 'required; `on`, `off`'],
    ['zones', 'object', ''],
    ['zones.*.size', 'integer', 'at least 1'],
  ]);
});

it('writes a page that no pattern or example can break', () => {
  const plugin = { name: 'sample', priority: 7, schema, metadataSchema: { type: 'object' }, secretFields: ['key'] };
  const text = pluginPage(plugin, { notes: 'Notes.', manifests: 'a: "```"' }, ['access']);
  expect(text).toContain('| `key` | string |  | matches `^a\\|b$`; secret | A key. |');
  expect(text).toContain('It needs exactly one of `key`, `rules`.');
  expect(text).toContain('## Fields in `plugin_metadata`\n\nNone.');
  expect(text).toContain('````yaml\na: "```"\n````');
});

it("finds the phases of an example's configuration", async () => {
  const finder = new PhaseFinder(transformationPlugins);
  expect(finder.phasesIn(readExample('response-rewrite'), 'response-rewrite')).toEqual([
    'header_filter',
    'body_filter',
  ]);
  expect(finder.phasesIn({ notes: '', manifests: '{}' }, 'redirect')).toEqual([]);
  await finder.close();
});

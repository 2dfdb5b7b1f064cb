import type { PluginInfo, Schema } from '../../../src/sdk/index.ts';
import type { Example } from './example.ts';
import { combinationsOf, fieldsOf, SCHEMA_NAMES } from './fields.ts';
import { code, codeBlock, page, table } from './markdown.ts';

const HEADINGS = {
  schema: 'Fields',
  consumerSchema: 'Fields on a consumer',
  metadataSchema: 'Fields in `plugin_metadata`',
  attributesSchema: 'Fields in `plugin_attr`',
} as const;

function fieldTable(schema: Schema, secretFields: readonly string[]): string[] {
  const rows = fieldsOf(schema).map((field) => {
    const isSecret = secretFields.includes(field.path.replaceAll('[]', '.*'));
    return [
      code(field.path),
      field.type,
      field.default === undefined ? '' : code(JSON.stringify(field.default)),
      [...field.constraints, ...(isSecret ? ['secret'] : [])].join('; '),
      field.description ?? '',
    ];
  });
  if (rows.length === 0) return [schema.description ?? 'None.'];
  return [
    table(['Field', 'Type', 'Default', 'Constraints', 'Description'], rows),
    combinationsOf(schema)
      .map((rule) => `It ${rule}.`)
      .join(' '),
  ];
}

export function pluginPage(plugin: PluginInfo, example: Example, phases: readonly string[]): string {
  const facts = [`Priority ${plugin.priority}.`];
  if (phases.length > 0) facts.push(`In the example below, it runs in ${phases.map(code).join(', ')}.`);
  return page([
    `# ${plugin.name}`,
    plugin.description ?? '',
    `${facts.join(' ')} See [how plugins combine](README.md#how-plugins-combine).`,
    example.notes,
    ...SCHEMA_NAMES.flatMap((name) => {
      const schema = plugin[name];
      return schema ? [`## ${HEADINGS[name]}`, ...fieldTable(schema, plugin.secretFields ?? [])] : [];
    }),
    ...(plugin.stream ? ['## Fields on a [stream route](../streams.md)', ...fieldTable(plugin.stream.schema, [])] : []),
    '## Example',
    `From [examples/${plugin.name}.yaml](examples/${plugin.name}.yaml).`,
    codeBlock('yaml', example.manifests),
  ]);
}

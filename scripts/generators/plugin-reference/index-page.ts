import { APISIX_PLUGINS } from '../../../src/catalog/absent.ts';
import { pluginMetaSchema } from '../../../src/model/plugin-set.ts';
import type { PluginInfo } from '../../../src/sdk/index.ts';
import { fieldsOf } from './fields.ts';
import { code, page, table } from './markdown.ts';
import { PURPOSES, type Purpose, purposeOf } from './purposes.ts';

export interface Family {
  folder: string;
  plugins: readonly PluginInfo[];
}

const INTRODUCTION = `A plugin whose origin is APISIX has the name, fields and priority that it has in APISIX 3.18, and its page lists any differences. Those marked **Portico** are Portico's own and do not exist in APISIX. They carry out ingress-nginx's annotations, and any route can use them.

The examples send traffic to a Service named \`demo\` on port 80. Variables, conditions, templates and regexes are in [variables.md](../variables.md).`;

const COMBINING = `## How plugins combine

When several objects configure the same plugin for a request, one configuration wins whole. Fields are never mixed. From the strongest to the weakest: consumer, consumer group, route, plugin config, service.

Global rules are separate. Their plugins run as well, before the others in each phase, so a plugin that is both global and on a route runs twice. If two global rules hold the same plugin, the older one runs first.

A request goes through these steps. Within each, a higher priority runs first.

1. \`rewrite\`. Authentication plugins identify the consumer here.
2. The plugins of that consumer and its group join in, and those that the route did not have run their \`rewrite\`. One that the route did have uses the consumer's configuration from here on.
3. \`access\`, then \`before_proxy\`, then the call to the backend.
4. \`header_filter\` and \`delayed_header_filter\` on the reply's head, then \`body_filter\` and \`delayed_body_filter\` on each piece of its body.
5. \`log\`.

A plugin that answers by itself skips what is left of steps 1 to 3. Steps 4 and 5 still run.`;

const META_NOTES = `\`disable\` cannot switch off a global rule's copy. \`priority\` moves a plugin within a phase, and never ahead of the global rules. \`filter\` is tested when the plugin is first due. For a plugin of a route, service or plugin config, it is tested once more after \`rewrite\` if a consumer was found. \`error_response\` applies to a status of 400 or more.`;

function purposeSection(purpose: Purpose, families: readonly Family[]): string[] {
  const rows = families
    .flatMap(({ folder, plugins }) => plugins.filter(({ name }) => purposeOf(name, folder) === purpose))
    .toSorted((a, b) => (a.name < b.name ? -1 : 1))
    .map(({ name, priority, description = '' }) => [
      `[${name}](${name}.md)`,
      description,
      APISIX_PLUGINS.has(name) ? 'APISIX' : '**Portico**',
      String(priority),
    ]);
  if (rows.length === 0) return [];
  return [`## ${purpose.title}`, table(['Plugin', 'What it does', 'Origin', 'Priority'], rows)];
}

export function indexPage(families: readonly Family[]): string {
  const metaRows = fieldsOf(pluginMetaSchema).map(({ path, type, description = '' }) => [
    code(path),
    type,
    description,
  ]);
  return page([
    '# Plugins',
    INTRODUCTION,
    ...PURPOSES.flatMap((purpose) => purposeSection(purpose, families)),
    COMBINING,
    '## `_meta`',
    "Any plugin's configuration may hold a `_meta` object.",
    table(['Field', 'Type', 'Description'], metaRows),
    META_NOTES,
  ]);
}

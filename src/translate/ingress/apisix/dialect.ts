// How APISIX's controller reads an Ingress: its annotations, and ImplementationSpecific paths.
import type { JsonObject } from '../../../base/json.ts';
import type { Route } from '../../../model/route.ts';
import { checkPath } from '../../core/paths.ts';
import { PluginBuilder } from '../../core/plugins/builder.ts';
import { usePluginConfig } from '../../core/plugins/sets.ts';
import { mayReach } from '../../core/tenancy/boundaries.ts';
import type { Translation } from '../../core/translation.ts';
import { type IngressDialect, literalPath } from '../common/ingress.ts';
import { ACCESS_FAMILIES } from './access.ts';
import { APISIX_ANNOTATIONS, APISIX_PREFIX, type ApisixAnnotations, type PluginFamily } from './names.ts';
import { Annotations } from './reader.ts';
import { REQUEST_FAMILIES } from './request.ts';
import { RESPONSE_FAMILIES } from './response.ts';
import { upstreamOverrides } from './upstream.ts';

const FAMILIES = [...ACCESS_FAMILIES, ...REQUEST_FAMILIES, ...RESPONSE_FAMILIES];
/** A pattern shares the path `/*` with a catch-all, which would otherwise hide it whenever it came first. */
const REGEX_PRIORITY = 1;

/** `fields` has the annotation that turns on each plugin. */
export function buildPlugins(
  annotations: ApisixAnnotations,
  families: readonly PluginFamily[],
): { plugins: JsonObject; fields: Map<string, string> } {
  const builder = new PluginBuilder(annotations.job);
  const fields = new Map<string, string>();
  for (const family of families) {
    const plugin = family(annotations);
    if (!plugin) continue;
    const sources = Object.entries(plugin.sources ?? {});
    const config = (member: string): string =>
      annotations.field(sources.find(([part]) => member.startsWith(part))?.[1] ?? plugin.from);
    builder.add(plugin.name, plugin.config, { name: annotations.field(plugin.from), config });
    fields.set(plugin.name, annotations.field(plugin.from));
  }
  return { plugins: builder.plugins, fields };
}

function sharedFields(annotations: ApisixAnnotations): Route {
  const { job } = annotations;
  const fields: Route = { enable_websocket: true };
  if (annotations.isEmpty) return fields;
  fields.enable_websocket = annotations.text('enable-websocket') !== 'false';

  const { plugins } = buildPlugins(annotations, FAMILIES);
  if (Object.keys(plugins).length > 0) fields.plugins = plugins;
  const name = annotations.text('plugin-config-name');
  if (name === undefined) return fields;
  return { ...fields, ...usePluginConfig(job, job.namespace, name, annotations.field('plugin-config-name')) };
}

export function readAsApisix(job: Translation): IngressDialect {
  const annotations = new Annotations(job, APISIX_PREFIX, APISIX_ANNOTATIONS);
  const usesRegex = annotations.isOn('use-regex');
  const namespace = annotations.text('svc-namespace') ?? job.namespace;
  const mayUse = mayReach(job, namespace, annotations.field('svc-namespace'));
  return {
    shared: sharedFields(annotations),
    serviceNamespace: mayUse ? namespace : job.namespace,
    overrides: annotations.isEmpty ? undefined : upstreamOverrides(annotations),
    match({ path = '', pathType }, field): Route | undefined {
      if (pathType !== 'ImplementationSpecific') return literalPath(job, pathType, path, field);
      if (path === '') return { uris: ['/*'] };
      if (!usesRegex) {
        checkPath(job, path, field);
        return { uris: [path] };
      }
      const cause = job.checks.regex(path);
      if (cause === undefined) return { uris: ['/*'], vars: [['uri', '~~', path]], priority: REGEX_PRIORITY };
      job.error(field, cause);
      return undefined;
    },
  };
}

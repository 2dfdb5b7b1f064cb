// An Ingress is read in one dialect. The guards that it asks for in the other apply too, or else close it.
import { isDeepStrictEqual } from 'node:util';
import type { JsonObject } from '../../base/json.ts';
import { guardsAccess, usePluginConfig } from '../core/plugins/sets.ts';
import type { Translation } from '../core/translation.ts';
import { itemsOf, member } from '../core/values.ts';
import { ACCESS_FAMILIES } from './apisix/access.ts';
import { buildPlugins } from './apisix/dialect.ts';
import { APISIX_ANNOTATIONS, APISIX_PREFIX } from './apisix/names.ts';
import { Annotations } from './apisix/reader.ts';
import { addressRestriction, clientLimits, readAddressRules } from './nginx/access.ts';
import { buildGuards } from './nginx/auth.ts';
import type { ExtraGuards } from './nginx/ingress.ts';
import { GUARDING_ANNOTATIONS, NGINX_PREFIX } from './nginx/names.ts';
import { buildRequested } from './nginx/plugin-set.ts';
import { annotationField, dataOf, IngressSettings, prefixOf, refuseGuard, waiverFor } from './nginx/settings.ts';
import { guardingKeysIn, isInUse } from './nginx/unsupported.ts';

export const NO_GUARDS: ExtraGuards = { fields: [], closed: undefined, addTo: (route) => route };

const CONFIG_FIELD = `metadata.annotations.${APISIX_PREFIX}plugin-config-name`;
const NOT_NGINX = 'has no effect under class apisix; use class portico to have it read as ingress-nginx reads it';
const NOT_APISIX = `has no effect, since the Ingress is read as ingress-nginx reads it; use a ${NGINX_PREFIX} annotation`;

/** A route holds each plugin once. Returns why it is closed if the one that gives way is a guard. */
function clashReporter(job: Translation): (plugin: string, field: string) => string[] {
  const known = new Map<string, string | undefined>();
  const report = (plugin: string, field: string): string | undefined => {
    const advice = `needs the plugin ${plugin}, which the other dialect sets differently; keep to one dialect`;
    // fault-injection holds the lists of methods.
    if (guardsAccess(job.checks, plugin) || plugin === 'fault-injection')
      return refuseGuard(job, waiverFor(field), field, advice);
    job.warn(field, `has no effect in part, since it ${advice}`);
    return undefined;
  };
  return (plugin, field) => {
    // Once, however many paths there are.
    if (!known.has(plugin)) known.set(plugin, report(plugin, field));
    const closed = known.get(plugin);
    return closed === undefined ? [] : [closed];
  };
}

/**
 * Adds the plugins of `dialect`, with the annotation behind each in `fields`. The route's own win. A plugin config
 * gives way to APISIX's annotations by design, but to ingress-nginx's only by accident.
 */
function pluginAdder(
  job: Translation,
  dialect: 'apisix' | 'nginx',
  plugins: JsonObject,
  fields: ReadonlyMap<string, string>,
): ExtraGuards['addTo'] {
  const [configured, clash] = [configuredPlugins(job), clashReporter(job)];
  return (route) => {
    const own = route.plugins ?? {};
    const [ofApisix, ofNginx] = dialect === 'apisix' ? [plugins, own] : [own, plugins];
    const differing = [...fields].filter(([name]) => name in own && !isDeepStrictEqual(own[name], plugins[name]));
    const hidden = configured.filter((name) => name in ofNginx && !(name in ofApisix));
    const [closed] = [
      ...differing.flatMap(([name, field]) => clash(name, field)),
      ...hidden.flatMap((name) => clash(name, CONFIG_FIELD)),
    ];
    return { ...route, plugins: { ...plugins, ...own }, ...(closed !== undefined && { closed }) };
  };
}

/** The plugins of the ApisixPluginConfig that the Ingress names. A route's own copy of one would hide it. */
function configuredPlugins(job: Translation): string[] {
  const name = job.resource.metadata.annotations?.[`${APISIX_PREFIX}plugin-config-name`];
  const config = name ? job.lookup.inForce('ApisixPluginConfig', job.namespace, name) : undefined;
  return itemsOf(member(config?.spec, 'plugins'))
    .filter((entry) => member(entry, 'enable') !== false)
    .map((entry) => String(member(entry, 'name')));
}

/** APISIX's guards, for an Ingress that is read as ingress-nginx reads it. A plugin config may hold some. */
export function apisixGuards(job: Translation): ExtraGuards {
  const annotations = new Annotations(job, APISIX_PREFIX, APISIX_ANNOTATIONS);
  const { plugins, fields } = buildPlugins(annotations, ACCESS_FAMILIES);
  const configName = annotations.text('plugin-config-name');
  const config = configName === undefined ? {} : usePluginConfig(job, job.namespace, configName, CONFIG_FIELD);
  annotations.reportUnasked(NOT_APISIX);
  const addPlugins = pluginAdder(job, 'apisix', plugins, fields);
  return {
    fields: [...fields.values(), ...(configName === undefined ? [] : [CONFIG_FIELD])],
    closed: config.closed,
    addTo: (route) => ({ ...addPlugins(route), ...config }),
  };
}

/** ingress-nginx's guards, for an Ingress of class `apisix` that has annotations of both dialects. */
export function nginxGuards(job: Translation): ExtraGuards {
  const settings = new IngressSettings(job, { usesConfigMap: false });
  const rules = readAddressRules(settings);
  const plugins = { ...buildGuards(settings, rules).all, ...buildRequested(settings, [clientLimits(settings)]) };
  const unasked = settings.unasked();
  for (const [name, value] of settings.annotations) {
    const advice =
      name === 'auth-tls-secret' ? 'is not read under class apisix; use an ApisixTls' : GUARDING_ANNOTATIONS.get(name);
    if (advice && isInUse(value)) settings.refuse(name, annotationField(name), advice);
    else if (unasked.includes(name)) job.warn(annotationField(name), NOT_NGINX);
  }

  const sources: Record<string, string | undefined> = {
    'ip-restriction': addressRestriction(rules)?.from,
    'htpasswd-auth': 'auth-type',
    'digest-auth': 'auth-type',
    'external-auth': 'auth-url',
    'client-limits': ['limit-rps', 'limit-rpm', 'limit-connections'].find((name) => settings.annotations.has(name)),
  };
  const fields = new Map(Object.keys(plugins).map((name) => [name, annotationField(sources[name] ?? name)]));
  return { fields: [...fields.values()], closed: settings.closed, addTo: pluginAdder(job, 'nginx', plugins, fields) };
}

export function reportNginxIgnored(job: Translation): void {
  for (const key of Object.keys(job.resource.metadata.annotations ?? {}))
    if (key.startsWith(prefixOf(job.options))) job.warn(`metadata.annotations.${key}`, NOT_NGINX);
}

/** The ConfigMap guards the other Ingresses of this class, so its owner may take this one for guarded too. */
export function reportConfigMapGuards(job: Translation): void {
  const named = job.options.nginxConfigMap;
  const keys = dataOf(named && job.lookup.resource('ConfigMap', named.namespace, named.name));
  for (const name of guardingKeysIn(keys, job.options))
    job.warn(
      `--nginx-configmap data.${name}`,
      'does not guard this Ingress, which has no annotation of ingress-nginx; add one, or use a class of --nginx-class',
    );
}

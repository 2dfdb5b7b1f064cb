import { suggestion } from '../../base/spelling.ts';
import type { RuleAuthentication } from '../../model/kubernetes/apisix-route.ts';
import type { PluginBuilder } from '../core/plugins/builder.ts';
import type { Translation } from '../core/translation.ts';

/** In the order in which a consumer's types are tried. */
export const AUTH_PLUGINS = new Map([
  ['keyAuth', 'key-auth'],
  ['basicAuth', 'basic-auth'],
  ['jwtAuth', 'jwt-auth'],
  ['wolfRBAC', 'wolf-rbac'],
  ['hmacAuth', 'hmac-auth'],
  ['ldapAuth', 'ldap-auth'],
] as const);

const PLUGIN_BY_TYPE: ReadonlyMap<string, string> = AUTH_PLUGINS;
const TYPES_WITH_SETTINGS = ['keyAuth', 'jwtAuth', 'ldapAuth'] as const;

/** Adds the plugin that a rule's `authentication` asks for, and returns its name. */
export function addAuthentication(
  job: Translation,
  plugins: PluginBuilder,
  authentication: RuleAuthentication,
  field: string,
): string {
  const type = authentication.type || 'basicAuth';
  if (!PLUGIN_BY_TYPE.has(type)) {
    job.warn(`${field}.type`, `is unknown, so basicAuth is used${suggestion(type, PLUGIN_BY_TYPE.keys())}`);
  }
  let config = {};
  for (const block of TYPES_WITH_SETTINGS) {
    const settings = Object.entries(authentication[block] ?? {}).filter(([, value]) => value !== '');
    if (block === type) config = Object.fromEntries(settings);
    else if (settings.length > 0) job.warn(`${field}.${block}`, `has no effect with type ${type}`);
  }
  const name = PLUGIN_BY_TYPE.get(type) ?? 'basic-auth';
  plugins.add(name, config, { name: `${field}.type`, config: `${field}.${type}` });
  return name;
}

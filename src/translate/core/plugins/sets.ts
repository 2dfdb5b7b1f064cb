import { isObject } from '../../../base/json.ts';
import { suggestion } from '../../../base/spelling.ts';
import type { PluginSet } from '../../../model/plugin-set.ts';
import type { Checks } from '../environment.ts';
import { entityId } from '../ids.ts';
import { mayReach } from '../tenancy/boundaries.ts';
import type { Translation } from '../translation.ts';
import { itemsOf, member, membersNear } from '../values.ts';

/** How APISIX names those of its access-control plugins that are not installed here. */
const GUARD_NAME = /auth|rbac|restrict|acl|waf|openid|jwe|block/i;

/** Whether a plugin decides who may pass. One that is unknown does if its name suggests so. */
export function guardsAccess(checks: Checks, name: string): boolean {
  const guards = (known: string): boolean => {
    const facts = checks.pluginFacts(known);
    return facts?.type === 'auth' || facts?.controlsAccess === true;
  };
  if (checks.pluginFacts(name)) return guards(name);
  return checks.wasGuard(name) || GUARD_NAME.test(name) || suggestion(name, checks.pluginNames().filter(guards)) !== '';
}

interface PluginConfigUse {
  plugin_config_id?: string;
  closed?: string;
}

/** What a route holds in order to use an ApisixPluginConfig. */
export function usePluginConfig(job: Translation, namespace: string, name: string, field: string): PluginConfigUse {
  const kind = 'ApisixPluginConfig';
  if (!mayReach(job, namespace, field)) return {};
  const availability = job.lookup.availability(kind, namespace, name);
  if (availability === 'usable') return { plugin_config_id: entityId({ kind, namespace, name }) };
  const state = availability === 'missing' ? 'is not found' : 'cannot be used; see its status';
  return { closed: job.closeUntilResolved(field, `${kind} ${namespace}/${name} ${state}`) };
}

/** The plugins that a spec names, as a list of entries or by name, however malformed it is. */
function namedPlugins(spec: unknown): string[] {
  return membersNear(spec, 'plugins').flatMap((plugins) => {
    if (isObject(plugins))
      return Object.keys(plugins).filter((name) => member(member(plugins[name], '_meta'), 'disable') !== true);
    const enabled = itemsOf(plugins).filter((entry) => member(entry, 'enable') !== false);
    return enabled.map((entry) => member(entry, 'name') ?? entry).filter((name) => typeof name === 'string');
  });
}

export function namesGuard(checks: Checks, spec: unknown): boolean {
  return namedPlugins(spec).some((name) => guardsAccess(checks, name));
}

/** A broken global rule closes the gateway if it holds an access-control plugin, and is skipped if not. */
export function emitGlobalRule(job: Translation, id: string, rule: PluginSet): void {
  const isBroken = job.rejection !== undefined || rule.closed !== undefined;
  if (isBroken && !namesGuard(job.checks, job.resource.spec)) return;
  job.emit({ kind: 'global_rules', id, value: rule, origin: job.origin });
}

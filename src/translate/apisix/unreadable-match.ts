// A rule whose match is malformed takes no traffic. But if it guards access, a wider rule must not serve in its place.
import { isObject } from '../../base/json.ts';
import type { Fault } from '../../base/problem.ts';
import { type HttpMatch, httpMatchSchema } from '../../model/kubernetes/apisix-route.ts';
import { namesGuard } from '../core/plugins/sets.ts';
import type { Translation } from '../core/translation.ts';
import { ifValid, member, membersNear } from '../core/values.ts';

const { properties: MATCH_FIELDS } = httpMatchSchema;

export const unreadableGuard = (rule: string): Fault => ({
  field: `${rule}.match`,
  cause: 'cannot be read, and its rule guards access',
});

export function mayGuard({ checks }: Translation, rule: unknown): boolean {
  return (
    namesGuard(checks, rule) ||
    membersNear(rule, 'plugin_config_name').some(Boolean) ||
    membersNear(rule, 'authentication').some((one) => member(one, 'enable') !== false)
  );
}

/** Empty for any host. Nothing if they are malformed, or may be under a misspelt name. */
function hostsOf(rule: unknown): string[] | undefined {
  const match = member(rule, 'match');
  const hosts = member(match, 'hosts');
  if (hosts !== undefined && hosts !== null) return ifValid(MATCH_FIELDS.hosts, hosts);
  return isObject(match) && membersNear(match, 'hosts').length === 0 ? [] : undefined;
}

/** The match with none of its further conditions, if its hosts and paths can be read. */
export function readableMatch(rule: unknown): HttpMatch | undefined {
  const match = member(rule, 'match');
  const [hosts, paths] = [hostsOf(rule), ifValid(MATCH_FIELDS.paths, member(match, 'paths'))];
  return hosts && paths && { hosts, paths, methods: ifValid(MATCH_FIELDS.methods, member(match, 'methods')) };
}

/** Names in lower case, or nothing if they may stand for any host. */
function exactHosts(rule: unknown): string[] | undefined {
  const hosts = hostsOf(rule);
  if (!hosts?.length || hosts.some((host) => host.startsWith('*'))) return undefined;
  return hosts.map((host) => host.toLowerCase());
}

/** Closes the rules that could take the requests of the guarding rules at these indexes. */
export function closeAffectedSiblings(job: Translation, rules: readonly unknown[], guards: readonly number[]): void {
  const guarded = guards.map((index) => exactHosts(rules[index]));
  const names = guarded.includes(undefined) ? undefined : new Set(guarded.flat());
  const failure = unreadableGuard(`spec.http[${guards[0]}]`);
  rules.forEach((rule, index) => {
    const hosts = exactHosts(rule);
    if (!names || !hosts || hosts.some((host) => names.has(host))) job.failPart(`spec.http[${index}]`, failure);
  });
}

// Finds the routes that never match because another takes all of their requests first.
import { createHash } from 'node:crypto';
import { joined } from '../../base/lists.ts';
import type { Problem } from '../../base/problem.ts';
import { bySeniority, type Entity } from '../../model/entity.ts';
import { compareRoutes } from '../../model/precedence.ts';
import type { Route, StreamRoute } from '../../model/route.ts';
import { PARAMETER, type RoutePath, routePaths } from '../../model/route-paths.ts';
import { isSubordinate } from '../../model/xrpc.ts';
import { describeObject } from '../../translate/core/ids.ts';
import { unique } from '../../translate/core/values.ts';
import type { ConflictRule } from './conflict-index.ts';
import type { ServedEntity } from './units.ts';

const MOST_PAIRS = 1024;
const LONGEST_TEXT = 256;
const UNCONDITIONAL = '';

/** Paths with the same description take the same requests, and tie in the order of routes. */
function describePath({ kind, key, text, implied, captures, regex }: RoutePath): string {
  if (kind === 'regex') return `${text} (as a ${regex?.flags === '' ? 'whole-path ' : ''}regex)`;
  if (kind === 'parameters') return key.map((part) => (part === PARAMETER ? ':name' : part)).join('');
  // That an Exact path takes the bare path from a Prefix is what their author asked for, so the two do not compete.
  if (implied) return `${text} (as a Prefix)`;
  return !captures && /\*|\/:/.test(key.join('')) ? `${text} (as plain text)` : text;
}

/** Routes compete only where they share a listener. */
function onEachListener(keys: string[], { listeners }: Route | StreamRoute): string[] {
  return listeners ? joined(listeners.map((id) => keys.map((key) => `${key} of listener ${id}`))) : keys;
}

const digest = (text: string): string => createHash('sha256').update(text).digest('base64url').slice(0, 16);

/** Keys repeat each host and path, so a long one is cut. */
const brief = (text: string): string => (text.length > LONGEST_TEXT ? `${text.slice(0, 64)}… (${digest(text)})` : text);

/** Whether a key for each host and path would be out of proportion to what was written. */
function isWide({ owns_hosts }: Route, hosts: number, paths: number): boolean {
  // Each path of an Ingress repeats the aliases of its host.
  if (owns_hosts && hosts > 16) return true;
  return hosts > 1 && hosts * paths > Math.min(MOST_PAIRS, 8 * (hosts + paths));
}

const hostSetNames = new WeakMap<readonly string[], string>();

/** A wide route competes only with those that have the very same hosts. */
function nameOfSet(hosts: readonly string[]): string {
  let name = hostSetNames.get(hosts);
  if (name === undefined) {
    const sorted = hosts.map((host) => host.toLowerCase()).sort();
    name = `${brief(sorted[0] ?? '')} and ${sorted.length - 1} more hosts (${digest(JSON.stringify(sorted))})`;
    hostSetNames.set(hosts, name);
  }
  return name;
}

function routeKeys(route: Route): string[] {
  if (route.status === 0) return [];
  const inherited = route.service_id === undefined ? 'any host' : `the hosts of service ${route.service_id}`;
  const hosts = route.hosts ?? [route.host ?? inherited];
  const paths = routePaths(route).map(describePath);
  const places = isWide(route, hosts.length, paths.length)
    ? [nameOfSet(hosts)]
    : hosts.map((host) => (host === inherited ? host : brief(host.toLowerCase())));
  const link = route.last_resort ? 'by default on' : 'on';
  const texts = paths.map(brief);
  const keys = joined(onEachListener(places, route).map((place) => texts.map((path) => [path, link, place].join(' '))));
  return unique(keys);
}

/** What an entity competes for, in words that a warning can quote. */
export function matchKeys({ entity }: ServedEntity): string[] {
  if (entity.kind === 'routes') return routeKeys(entity.value);
  if (entity.kind !== 'stream_routes' || isSubordinate(entity.value)) return [];
  const { server_port = 'any', transport = 'stream', sni, snis = [sni], listeners } = entity.value;
  const port = listeners ? 'the traffic' : `${transport} port ${server_port}`;
  const keys = snis.map((name) => (name ? `${port} for ${name.toLowerCase()}` : port));
  return unique(onEachListener(keys, entity.value));
}

function describeConditions(entity: Entity): string {
  let parts: unknown[] = [];
  if (entity.kind === 'stream_routes')
    parts = [entity.value.remote_addr, entity.value.server_addr, entity.value.tls_passthrough];
  if (entity.kind === 'routes') {
    const { methods, remote_addr, remote_addrs, vars = [], headers = [], query = [], grpc, filter_func } = entity.value;
    const addresses = remote_addrs ?? (remote_addr ? [remote_addr] : []);
    const tests = [vars, headers, query].map((list) => list.map((test) => JSON.stringify(test)));
    const lists = [methods ?? [], addresses, ...tests];
    parts = [
      ...lists.map((list) => list.length > 0 && list.toSorted()),
      filter_func,
      (grpc?.service ?? grpc?.method) && grpc,
    ];
  }
  return parts.some(Boolean) ? JSON.stringify(parts) : UNCONDITIONAL;
}

function conditionsOf(served: ServedEntity): string {
  served.conditions ??= describeConditions(served.entity);
  return served.conditions;
}

const coversOneLabel = ({ entity }: ServedEntity): boolean =>
  entity.kind === 'routes' && !!entity.value.one_label_wildcards;

/** Rivals share a host and a path, so it does not matter which. */
const SAME_PLACE = { host: '', pattern: { text: '/', kind: 'exact', key: ['/'] } } as const;

function precedes({ entity: a }: ServedEntity, { entity: b }: ServedEntity): boolean {
  if (a.kind !== 'routes' || b.kind !== 'routes') return bySeniority(a, b) < 0;
  return compareRoutes({ ...SAME_PLACE, route: { entity: a } }, { ...SAME_PLACE, route: { entity: b } }) < 0;
}

function firstByConditions(rivals: readonly ServedEntity[]): Map<string, ServedEntity> {
  const first = new Map<string, ServedEntity>();
  for (const served of rivals) {
    const ahead = first.get(conditionsOf(served));
    if (!ahead || precedes(served, ahead)) first.set(conditionsOf(served), served);
  }
  return first;
}

export const judgeRoutes: ConflictRule = (rivals) => {
  const all = firstByConditions(rivals);
  // A wildcard of one label leaves the deeper names to a wildcard of any depth.
  const deep = rivals.some(coversOneLabel) ? firstByConditions(rivals.filter((one) => !coversOneLabel(one))) : all;
  return (served) => {
    const first = coversOneLabel(served) ? all : deep;
    const winners = [first.get(UNCONDITIONAL), first.get(conditionsOf(served))];
    return winners.find((winner) => winner && precedes(winner, served));
  };
};

export function shadowWarning(served: ServedEntity): Problem | undefined {
  const { field, losses } = served;
  if (field === undefined || !losses?.size) return undefined;
  const keys = matchKeys(served);
  const key = keys.find((one) => losses.has(one)) ?? '';
  const winner = losses.get(key);
  if (!winner) return undefined;
  const rule = winner.field ? ` (${winner.field})` : '';
  const extent = losses.size === keys.length ? 'never matches' : 'is partly shadowed';
  return {
    severity: 'warning',
    field,
    cause: `${extent}: ${describeObject(winner.entity.origin)}${rule} takes ${key} first`,
  };
}

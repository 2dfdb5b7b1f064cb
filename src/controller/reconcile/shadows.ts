// Finds the routes that never match because another takes all of their requests first.
import { createHash } from 'node:crypto';
import type { Problem } from '../../base/problem.ts';
import { bySeniority, type Entity } from '../../model/entity.ts';
import type { LiteralPath, Route, TextMatch } from '../../model/route.ts';
import { describeObject } from '../../translate/core/ids.ts';
import { unique } from '../../translate/core/values.ts';
import type { ConflictRule } from './conflict-index.ts';
import type { ServedEntity } from './units.ts';

const MOST_PAIRS = 1024;
const LONGEST_TEXT = 256;
const UNCONDITIONAL = '';

/** The names of parameters take no part in ranking, unless the pattern has a star: then the longer text wins. */
function patternKey(pattern: string): string {
  return pattern.includes('*') || !pattern.includes('/:') ? pattern : pattern.replace(/\/:[^/]+/g, '/:name');
}

function literalKeys({ type, path }: LiteralPath): string[] {
  const mark = path.includes('*') || path.includes('/:') ? ' (as plain text)' : '';
  if (type !== 'segments') return [`${path}${type === 'prefix' ? '*' : ''}${mark}`];
  const bare = path.replace(/\/$/, '');
  // That an Exact path takes the bare path from a Prefix is what their author asked for, so the two do not compete.
  return bare === '' ? ['/*'] : [`${bare}/*${mark}`, `${bare} (as a Prefix)`];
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

function specialKeys({ path_regex, full_path_regex, grpc }: Route): string[] | undefined {
  if (path_regex !== undefined) return [`${path_regex} (as a regex)`];
  if (full_path_regex !== undefined) return [`${full_path_regex} (as a whole regex)`];
  const part = (match?: TextMatch): string => (match ? `${match.type === 'regex' ? '~' : ''}${match.value}` : '*');
  return grpc && [`calls of ${part(grpc.service)}/${part(grpc.method)}`];
}

/** Routes compete only with those that are on the very same listeners. */
const through = (listeners: readonly string[] | undefined): string[] =>
  listeners ? [`through ${brief(listeners.toSorted().join(', '))}`] : [];

function routeKeys(route: Route): string[] {
  if (route.status === 0) return [];
  const inherited = route.service_id === undefined ? 'any host' : `the hosts of service ${route.service_id}`;
  const hosts = route.hosts ?? [route.host ?? inherited];
  const paths =
    specialKeys(route) ?? route.paths?.flatMap(literalKeys) ?? (route.uris ?? [route.uri ?? '']).map(patternKey);
  const places = isWide(route, hosts.length, paths.length)
    ? [nameOfSet(hosts)]
    : hosts.map((host) => (host === inherited ? host : brief(host.toLowerCase())));
  const link = route.last_resort ? 'by default on' : 'on';
  const texts = paths.map(brief);
  return unique(
    places.flatMap((place) => texts.map((path) => [path, link, place, ...through(route.listeners)].join(' '))),
  );
}

/** What an entity competes for, in words that a warning can quote. */
export function matchKeys({ entity }: ServedEntity): string[] {
  if (entity.kind === 'routes') return routeKeys(entity.value);
  if (entity.kind !== 'stream_routes') return [];
  const { server_port = 'any', transport = 'stream', sni, snis, listeners } = entity.value;
  if (listeners) return (snis ?? ['any name']).map((name) => `connections for ${name} ${through(listeners)}`);
  return [`${transport} port ${server_port}${sni ? ` for ${sni.toLowerCase()}` : ''}`];
}

function describeConditions(entity: Entity): string {
  let parts: unknown[] = [];
  if (entity.kind === 'stream_routes')
    parts = [entity.value.remote_addr, entity.value.server_addr, entity.value.tls_passthrough];
  if (entity.kind === 'routes') {
    const { methods, remote_addr, remote_addrs, vars, filter_func, headers = [], query = [] } = entity.value;
    const addresses = remote_addrs ?? (remote_addr ? [remote_addr] : []);
    const lists = [methods ?? [], addresses, (vars ?? []).map((test) => JSON.stringify(test))];
    lists.push(...[headers, query].map((list) => list.map((test) => JSON.stringify(test))));
    parts = [...lists.map((list) => list.length > 0 && list.toSorted()), filter_func];
  }
  return parts.some(Boolean) ? JSON.stringify(parts) : UNCONDITIONAL;
}

function conditionsOf(placed: ServedEntity): string {
  placed.conditions ??= describeConditions(placed.entity);
  return placed.conditions;
}

const priorityOf = ({ entity }: ServedEntity): number => (entity.kind === 'routes' && entity.value.priority) || 0;
const coversOneLabel = ({ entity }: ServedEntity): boolean =>
  entity.kind === 'routes' && !!entity.value.one_label_wildcards;

function bySpecificity(a: ServedEntity, b: ServedEntity): number {
  const [ours = [], theirs = []] = [a, b].map(
    ({ entity }) => (entity.kind === 'routes' && entity.value.specificity) || [],
  );
  const longer = ours.length > theirs.length ? ours : theirs;
  return longer.map((_, at) => (theirs[at] ?? 0) - (ours[at] ?? 0)).find((difference) => difference !== 0) ?? 0;
}

const precedes = (a: ServedEntity, b: ServedEntity): boolean =>
  (priorityOf(b) - priorityOf(a) || bySpecificity(a, b) || bySeniority(a.entity, b.entity)) < 0;

function firstByConditions(rivals: readonly ServedEntity[]): Map<string, ServedEntity> {
  const first = new Map<string, ServedEntity>();
  for (const placed of rivals) {
    const ahead = first.get(conditionsOf(placed));
    if (!ahead || precedes(placed, ahead)) first.set(conditionsOf(placed), placed);
  }
  return first;
}

export const judgeRoutes: ConflictRule = (rivals) => {
  const all = firstByConditions(rivals);
  // A wildcard of one label leaves the deeper names to a wildcard of any depth.
  const deep = rivals.some(coversOneLabel) ? firstByConditions(rivals.filter((one) => !coversOneLabel(one))) : all;
  return (placed) => {
    const first = coversOneLabel(placed) ? all : deep;
    const winners = [first.get(UNCONDITIONAL), first.get(conditionsOf(placed))];
    return winners.find((winner) => winner && precedes(winner, placed));
  };
};

export function shadowWarning(placed: ServedEntity): Problem | undefined {
  const { field, losses } = placed;
  if (field === undefined || !losses?.size) return undefined;
  const keys = matchKeys(placed);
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

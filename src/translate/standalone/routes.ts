// Standalone routes, stream routes and services.

import { isObject, type JsonObject } from '../../base/json.ts';
import { describeFault } from '../../base/problem.ts';
import type { Schema } from '../../base/schema.ts';
import { suggestion } from '../../base/spelling.ts';
import { hostsSchema } from '../../model/fields.ts';
import {
  type Route,
  routeSchema,
  type Service,
  type StreamRoute,
  serviceSchema,
  streamRouteSchema,
} from '../../model/route.ts';
import { isDiscoveredHere } from '../core/backends/discovery.ts';
import { checkUpstream } from '../core/backends/written.ts';
import type { PluginPlacement } from '../core/environment.ts';
import { needs, refers } from '../core/item-references.ts';
import { checkPath } from '../core/paths.ts';
import { buildPlugins } from '../core/plugins/builder.ts';
import { holdsReference, resolveAll, SECRET_REFERENCE } from '../core/secrets/references.ts';
import { checkListener } from '../core/stream-listeners.ts';
import type { Translation } from '../core/translation.ts';
import { ifValid, member } from '../core/values.ts';
import { readItem, writtenItem } from './item.ts';
import { resolveProtocol } from './xrpc.ts';

const HTTP_MATCH = [
  'uri',
  'uris',
  'host',
  'hosts',
  'methods',
  'remote_addr',
  'remote_addrs',
  'vars',
  'filter_func',
  'status',
];
const STREAM_MATCH = ['remote_addr', 'server_addr', 'server_port', 'sni', 'tls_passthrough'];

/** The members of a malformed item that say what it matches, unless one of them looks misspelt. */
function matchOf(item: JsonObject, schema: Schema, names: readonly string[]): JsonObject | undefined {
  const isMisspelt = (name: string): boolean => !schema.properties?.[name] && suggestion(name, names) !== '';
  if (Object.keys(item).some(isMisspelt)) return undefined;
  return { ...Object.fromEntries(Object.entries(item).filter(([name]) => names.includes(name))), plugins: {} };
}

/** Completes a copy of an item: its plugins, and where its traffic goes. */
function resolveTarget(job: Translation, item: Service, placement: PluginPlacement): void {
  item.id = job.origin.name;
  if (item.plugins) Object.assign(item, buildPlugins(job, item.plugins, placement));
  if (item.upstream_id !== undefined) {
    item.upstream_id = String(item.upstream_id);
    refers(job, 'upstreams', item.upstream_id, 'upstream_id');
    if (item.upstream) job.warn('upstream', 'has no effect together with upstream_id');
    delete item.upstream;
  }
  if (!item.upstream) return;
  item.upstream = checkUpstream(job, item.upstream, 'upstream');
  if (!isDiscoveredHere(item.upstream)) return;
  const { origin } = job;
  item.upstream_id = job.use({ type: 'written', id: `${origin.kind}/${origin.name}`, upstream: item.upstream, origin });
  delete item.upstream;
}

function resolveService(job: Translation, route: Route | StreamRoute): void {
  if (route.service_id === undefined) return;
  route.service_id = String(route.service_id);
  const closed = needs(job, 'services', route.service_id, 'service_id');
  if (closed !== undefined) route.closed = closed;
}

function checkAddresses(job: Translation, addresses: [field: string, address: string | undefined][]): void {
  for (const [field, address] of addresses) {
    const cause = address === undefined ? undefined : job.checks.address(address);
    if (cause !== undefined) job.error(field, cause);
  }
}

function isReadable(job: Translation, route: Route): boolean {
  const before = job.problems.length;
  if (route.vars) job.errors('vars', job.checks.condition(route.vars));
  checkAddresses(job, [['remote_addr', route.remote_addr]]);
  if (route.remote_addrs)
    checkAddresses(
      job,
      route.remote_addrs.map((range, index) => [`remote_addrs[${index}]`, range]),
    );
  const cause = route.filter_func && job.checks.filterFunction(route.filter_func);
  if (cause) job.error('filter_func', cause);
  return job.problems.length === before;
}

/** A closed route cannot lean on its service, so it takes along the hosts that it would have had from it. */
function inheritHosts(job: Translation, route: Route, serviceId: unknown): void {
  if (serviceId === undefined || route.host || route.hosts) return;
  const hosts = ifValid(hostsSchema, member(job.lookup.inForce('services', '', String(serviceId))?.spec, 'hosts'));
  if (hosts) route.hosts = hosts;
}

export function translateRoute(job: Translation): void {
  const written = writtenItem(job);
  const item = readItem(job, routeSchema) ?? ifValid(routeSchema, matchOf(written, routeSchema, HTTP_MATCH));
  if (!item) return;
  const route: Route = { ...item };
  const hasMatch = isReadable(job, route);
  if (route.uri) checkPath(job, route.uri, 'uri');
  for (const [index, path] of (route.uris ?? []).entries()) checkPath(job, path, `uris[${index}]`);
  if (typeof written.priority === 'number' && Number.isInteger(written.priority)) route.priority = written.priority;
  const scriptFault = route.script && job.checks.routeScript(route.script);
  if (scriptFault) job.error('script', scriptFault);
  resolveTarget(job, route, 'route');
  resolveService(job, route);
  if (route.plugin_config_id !== undefined) {
    route.plugin_config_id = String(route.plugin_config_id);
    const closed = needs(job, 'plugin_configs', route.plugin_config_id, 'plugin_config_id');
    if (closed !== undefined) route.closed = closed;
  }
  if (job.rejection || route.closed !== undefined) inheritHosts(job, route, written.service_id);
  if (hasMatch) job.emit({ kind: 'routes', id: job.origin.name, value: route, origin: job.origin }, '');
}

/** A stream route runs its service's plugins too, and so is closed if one of them cannot run on a stream. */
function checkServicePlugins(job: Translation, route: StreamRoute): void {
  if (route.service_id === undefined || route.closed !== undefined) return;
  const plugins = member(job.lookup.inForce('services', '', String(route.service_id))?.spec, 'plugins');
  for (const [name, config] of Object.entries(isObject(plugins) ? plugins : {})) {
    if (route.plugins && Object.hasOwn(route.plugins, name)) continue;
    const { value } = resolveAll(job, config, SECRET_REFERENCE);
    const fault = job.checks.plugin(name, value, 'stream').problems.find(({ severity }) => severity === 'error');
    const why =
      fault && (holdsReference(config, SECRET_REFERENCE) ? 'it cannot run on a stream' : describeFault(fault));
    if (why) route.closed = job.closeUntilResolved('service_id', `has the plugin ${name}: ${why}`);
  }
}

export function translateStreamRoute(job: Translation): void {
  const written = writtenItem(job);
  const isSubordinate = member(written.protocol, 'superior_id') !== undefined;
  // A subordinate route matches nothing, so a malformed one has nothing to close.
  const match = isSubordinate ? undefined : matchOf(written, streamRouteSchema, STREAM_MATCH);
  const item = readItem(job, streamRouteSchema) ?? ifValid(streamRouteSchema, match);
  if (!item) return;
  const route: StreamRoute = { ...item };
  const before = job.problems.length;
  checkAddresses(job, [
    ['remote_addr', route.remote_addr],
    ['server_addr', route.server_addr],
  ]);
  const hasMatch = job.problems.length === before;
  resolveTarget(job, route, 'stream');
  resolveService(job, route);
  checkServicePlugins(job, route);
  resolveProtocol(job, route);
  if (!isSubordinate) checkListener(job, route, 'server_port');
  if (hasMatch) job.emit({ kind: 'stream_routes', id: job.origin.name, value: route, origin: job.origin }, '');
}

export function translateService(job: Translation): void {
  const item = readItem(job, serviceSchema);
  if (!item) return;
  const service = { ...item };
  resolveTarget(job, service, 'route');
  job.emit({ kind: 'services', id: job.origin.name, value: service, origin: job.origin });
}

import {
  apisixRouteSchema,
  type HttpRule,
  httpMatchSchema,
  httpRuleSchema,
  type RuleBackend,
  type StreamRule,
  streamMatchSchema,
  streamRuleSchema,
} from '../../model/kubernetes/apisix-route.ts';
import type { Route, StreamRoute } from '../../model/route.ts';
import { DEFAULT_WEIGHT } from '../core/backends/endpoints.ts';
import { useExternal, useService } from '../core/backends/use.ts';
import { translateTimeouts } from '../core/durations.ts';
import { entityId, routeName } from '../core/ids.ts';
import { PluginBuilder } from '../core/plugins/builder.ts';
import { usePluginConfig } from '../core/plugins/sets.ts';
import { checkListener } from '../core/stream-listeners.ts';
import { claimHosts } from '../core/tenancy/boundaries.ts';
import type { Translation } from '../core/translation.ts';
import type { ServiceBackend } from '../core/upstream-request.ts';
import { ifValid, itemsOf, member } from '../core/values.ts';
import { addAuthentication } from './authentication.ts';
import { translateMatch } from './match.ts';
import { closeAffectedSiblings, mayGuard, readableMatch, unreadableGuard } from './unreadable-match.ts';

const RULE = /^spec\.(http|stream)\[\d+\]/;
const WEBSOCKET_PROTOCOLS: readonly unknown[] = ['kubernetes.io/ws', 'kubernetes.io/wss'];

function serviceBackend(job: Translation, written: RuleBackend, field: string): ServiceBackend {
  const { resolveGranularity, subset } = written;
  const backend: ServiceBackend = { namespace: job.namespace, name: written.serviceName, port: written.servicePort };
  if (resolveGranularity === 'service') {
    if (subset) job.warn(`${field}.subset`, 'has no effect with resolveGranularity: service');
    return { ...backend, viaClusterIp: true };
  }
  if (resolveGranularity && resolveGranularity !== 'endpoint') {
    job.warn(`${field}.resolveGranularity`, 'is neither endpoint nor service, so endpoint is used');
  }
  return subset ? { ...backend, subset } : backend;
}

function addTargets(job: Translation, route: Route, rule: HttpRule, field: string): void {
  const targets = [];
  let speaksWebSocket = false;
  for (const [index, backend] of (rule.backends ?? []).entries()) {
    const at = `${field}.backends[${index}]`;
    const { id, appProtocol } = useService(job, serviceBackend(job, backend, at), at);
    targets.push({ upstream_id: id, weight: backend.weight ?? DEFAULT_WEIGHT });
    speaksWebSocket ||= WEBSOCKET_PROTOCOLS.includes(appProtocol);
  }
  for (const [index, { name, weight = DEFAULT_WEIGHT }] of (rule.upstreams ?? []).entries()) {
    targets.push({ upstream_id: useExternal(job, name, `${field}.upstreams[${index}].name`).id, weight });
  }
  if (rule.websocket ?? speaksWebSocket) route.enable_websocket = true;

  const [first, second] = targets;
  if (!second) {
    if (first) route.upstream_id = first.upstream_id;
  } else if (targets.some(({ weight }) => weight > 0)) route.targets = targets.filter(({ weight }) => weight > 0);
  else job.warn(field, 'has no target with a weight above 0, so it answers 503');
}

function addPlugins(job: Translation, route: Route, rule: HttpRule, field: string): void {
  const { authentication, plugin_config_name: name, plugin_config_namespace: namespace } = rule;
  if (name) Object.assign(route, usePluginConfig(job, namespace || job.namespace, name, `${field}.plugin_config_name`));
  else if (namespace) job.warn(`${field}.plugin_config_namespace`, 'has no effect without plugin_config_name');
  if (!rule.plugins && !authentication?.enable) return;

  const builder = new PluginBuilder(job);
  const added = authentication?.enable
    ? addAuthentication(job, builder, authentication, `${field}.authentication`)
    : undefined;
  builder.addEntries(rule.plugins ?? [], `${field}.plugins`, added);
  if (!builder.isEmpty) route.plugins = builder.plugins;
  if (builder.closed !== undefined) route.closed = builder.closed;
}

/** A rule's name is part of its id, so that the id survives the reordering of rules. */
function ruleId(job: Translation, taken: Set<string>, name: string, field: string): string {
  if (taken.has(name)) job.error(`${field}.name`, 'is already the name of an earlier rule');
  let free = name;
  while (taken.has(free)) free += `#${taken.size}`;
  taken.add(free);
  return entityId(job.origin, free);
}

const nameOf = (written: unknown, index: number): string => {
  const name = member(written, 'name');
  return typeof name === 'string' ? name : String(index);
};

/** Without `rules` the spec is malformed. A malformed rule whose match is readable is emitted only to be closed. */
function translateHttp(job: Translation, rules: HttpRule[] | undefined, written: unknown[]): void {
  const taken = new Set<string>();
  const unplacedGuards: number[] = [];
  written.forEach((raw, index) => {
    const field = `spec.http[${index}]`;
    const rule = rules?.[index] ?? job.part(httpRuleSchema, raw, field);
    const name = nameOf(raw, index);
    const id = ruleId(job, taken, name, field);
    const match = rule?.match ?? ifValid(httpMatchSchema, member(raw, 'match'));
    let matched = match && translateMatch(job, match, `${field}.match`);
    if (matched === undefined && mayGuard(job, raw)) {
      const wider = readableMatch(raw);
      matched = wider && translateMatch(job, wider, `${field}.match`);
      if (matched === undefined) unplacedGuards.push(index);
    }
    const route = matched || {};
    const priority = member(raw, 'priority');
    route.name = routeName(job.origin, name);
    route.labels = job.labels;
    if (typeof priority === 'number' && Number.isInteger(priority)) route.priority = priority;
    if (job.tenant !== undefined) route.tenant = job.tenant;
    if (rule) {
      addTargets(job, route, rule, field);
      addPlugins(job, route, rule, field);
      if (rule.timeout) route.timeout = translateTimeouts(rule.timeout);
    }
    if (matched) job.emit({ kind: 'routes', id, value: route, origin: job.at(index) }, field);
  });
  if (unplacedGuards.length > 0) closeAffectedSiblings(job, written, unplacedGuards);
}

function translateStream(job: Translation, rules: StreamRule[] | undefined, written: unknown[]): void {
  const taken = new Set<string>();
  written.forEach((raw, index) => {
    const field = `spec.stream[${index}]`;
    const rule = rules?.[index] ?? job.part(streamRuleSchema, raw, field);
    const name = nameOf(raw, index);
    const id = ruleId(job, taken, name, field);
    const match = ifValid(streamMatchSchema, member(raw, 'match'));
    if (!match) {
      // With no port to close, any sibling might take its connections.
      if (mayGuard(job, raw)) job.failPart('spec.stream', unreadableGuard(field));
      return;
    }
    const transport = member(raw, 'protocol') === 'UDP' ? 'udp' : 'tcp';
    const route: StreamRoute = {
      name: routeName(job.origin, name),
      labels: job.labels,
      server_port: match.ingressPort,
      transport,
    };
    if (match.tlsPassthrough) {
      route.tls_passthrough = true;
      if (transport === 'udp') job.error(`${field}.match.tlsPassthrough`, 'needs protocol TCP');
    }
    if (match.host) {
      route.sni = match.host.toLowerCase();
      if (transport === 'udp') job.error(`${field}.match.host`, 'needs protocol TCP, since UDP carries no SNI');
      if (!claimHosts(job, [route.sni], `${field}.match.host`)) return;
    }
    if (rule) {
      const at = `${field}.backend`;
      route.upstream_id = useService(job, { ...serviceBackend(job, rule.backend, at), transport }, at).id;
      const builder = new PluginBuilder(job, 'stream');
      builder.addEntries(rule.plugins ?? [], `${field}.plugins`);
      if (!builder.isEmpty) route.plugins = builder.plugins;
      if (builder.closed !== undefined) route.closed = builder.closed;
    }
    checkListener(job, route, `${field}.match.ingressPort`);
    job.emit({ kind: 'stream_routes', id, value: route, origin: job.at(index) }, field);
  });
}

export function translateApisixRoute(job: Translation): void {
  job.parts = RULE;
  const spec = job.spec(apisixRouteSchema);
  const written = job.resource.spec;
  translateHttp(job, spec?.http, itemsOf(member(written, 'http')));
  translateStream(job, spec?.stream, itemsOf(member(written, 'stream')));
}

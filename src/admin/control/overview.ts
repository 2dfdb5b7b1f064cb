// The dashboard's tables. They hold names and matches, and no plugin's configuration.

import { X509Certificate } from 'node:crypto';
import { pathsOf } from '../../engine/router/path-pattern.ts';
import { writtenNodes } from '../../engine/upstream/dns/named-nodes.ts';
import type { KindBehaviour } from '../../kinds/descriptor.ts';
import { behaviourOf } from '../../kinds/index.ts';
import { splitCredentialId } from '../../model/consumer.ts';
import type { Entity } from '../../model/entity.ts';
import { keyOf } from '../../model/resource.ts';
import type { Route } from '../../model/route.ts';
import { pluginOriginOf } from '../../translate/core/plugins/origins.ts';
import { ModelIndex } from './model-index.ts';
import type { Configuration, ControlParts } from './parts.ts';
import { gatewayRows, globalRuleRows, policyRows } from './policy-rows.ts';
import { entityRow, objectRow, pluginNames } from './rows.ts';
import { keyOfOrigin, Sources } from './sources.ts';
import type {
  CertificateRow,
  ConsumerRow,
  ListenerRow,
  Overview,
  RouteRow,
  Row,
  ServiceRow,
  UpstreamRow,
} from './views.ts';

type Facts = Pick<CertificateRow, 'issuer' | 'expiresAt'>;

const certificateFacts = new WeakMap<Entity, Facts>();

function withNodes(model: ModelIndex, entity: Entity, row: Row): Row {
  const upstreams = model.upstreamsOf(entity);
  const isEmpty = upstreams.length > 0 && upstreams.every(({ config = {} }) => writtenNodes(config).length === 0);
  const status = isEmpty && ['serving', 'warning', 'unresolved'].includes(row.status) ? 'no-nodes' : row.status;
  return { ...row, status, upstreams: upstreams.map(({ id }) => id) };
}

const MOST_REPEATED_HOSTS = 32;

/** For a list that every route of a service or an Ingress repeats. */
function abridged(hosts: string[]): string[] {
  const more = hosts.length - MOST_REPEATED_HOSTS;
  return more > 0 ? [...hosts.slice(0, MOST_REPEATED_HOSTS), `and ${more} more`] : hosts;
}

const portOf = (entity: Entity | undefined): string | undefined =>
  entity?.kind === 'listeners' ? `${entity.value.protocol.toUpperCase()} :${entity.value.external_port}` : undefined;

/** An Ingress's paths and a rule's matches have no names, so they go by what they match. */
function withDistinctTitles(rows: RouteRow[]): RouteRow[] {
  const keyOfTitle = ({ source, title }: RouteRow): string => `${source.kind} ${title}`;
  const counts = new Map<string, number>();
  for (const row of rows) counts.set(keyOfTitle(row), (counts.get(keyOfTitle(row)) ?? 0) + 1);
  return rows.map((row) => {
    const { title, hosts = [], paths = [], methods = [] } = row;
    const match = [...methods, (hosts[0] ?? '') + (paths[0] ?? '')].join(' ');
    return counts.get(keyOfTitle(row)) === 1 ? row : { ...row, title: `${title} › ${match}` };
  });
}

function copiedFrom(holders: Pick<Route, 'plugins'>[]): string[] | undefined {
  const origins = holders.flatMap(({ plugins = {} }) =>
    Object.values(plugins).flatMap((config) => pluginOriginOf(config)?.origin ?? []),
  );
  const keys = new Set(origins.filter(({ kind }) => kind !== 'Ingress').map(keyOfOrigin));
  return keys.size > 0 ? [...keys] : undefined;
}

function routeRows(model: ModelIndex, sources: Sources): RouteRow[] {
  const http = model.all('routes').map((entity): RouteRow => {
    const { host, hosts, methods, service_id, plugin_config_id, listeners, targets = [] } = entity.value;
    const ofTargets = targets.flatMap(({ plugins = {} }) => Object.keys(plugins));
    const service = model.find('services', service_id);
    const inherited = service?.kind === 'services' ? service.value.hosts : undefined;
    const own = entity.value.owns_hosts ? undefined : hosts;
    const holders = [entity, model.find('plugin_configs', plugin_config_id), service];
    return {
      ...withNodes(model, entity, entityRow(sources, entity)),
      hosts: host === undefined ? (own ?? abridged(hosts ?? inherited ?? [])) : [host],
      paths: pathsOf(entity.value).map(({ text }) => text),
      methods,
      plugins: [...new Set([...holders.flatMap(pluginNames), ...ofTargets])],
      listeners,
      service: service_id?.toString(),
      pluginConfig: plugin_config_id?.toString(),
      copiesFrom: copiedFrom([entity.value, ...targets]),
    };
  });
  const streams = model.all('stream_routes').map((entity): RouteRow => {
    const { sni, snis = [], server_port = '*', transport = 'stream', listeners, service_id } = entity.value;
    const ports = listeners?.flatMap((id) => portOf(model.find('listeners', id)) ?? []);
    const match = {
      hosts: sni === undefined ? abridged(snis) : [sni],
      paths: ports ?? [`${transport} :${server_port}`],
      listeners,
      service: service_id?.toString(),
    };
    return { ...withNodes(model, entity, entityRow(sources, entity)), ...match, plugins: pluginNames(entity) };
  });
  return withDistinctTitles([...http, ...streams]);
}

function serviceRows(model: ModelIndex, sources: Sources): ServiceRow[] {
  return model.all('services').map((entity) => ({
    ...withNodes(model, entity, entityRow(sources, entity)),
    hosts: entity.value.hosts,
    plugins: pluginNames(entity),
  }));
}

function listenerRows(model: ModelIndex, sources: Sources): ListenerRow[] {
  return model.all('listeners').map((entity) => {
    const { hostname } = entity.value;
    const name = entity.id.slice(entity.id.lastIndexOf('/') + 1);
    const routes = sources.reportOf(entity.origin)?.facts?.listeners?.find((one) => one.name === name)?.attachedRoutes;
    return {
      ...entityRow(sources, entity),
      name,
      port: portOf(entity),
      hostname,
      routes,
    };
  });
}

/** One that is written in a route or a service is listed under that. */
function upstreamRows(model: ModelIndex, sources: Sources): UpstreamRow[] {
  return model.entities.flatMap((entity): UpstreamRow[] => {
    const ownId = entity.kind === 'upstreams' ? entity.id : `${entity.kind}/${entity.id}#upstream`;
    const [first] = model.upstreamsOf(entity);
    if (!first?.config || first.id !== ownId) return [];
    const { scheme = 'http', type: balancer = 'roundrobin', checks } = first.config;
    const checkedAs = checks && `/apisix/${entity.kind}/${entity.id}`;
    const row = withNodes(model, entity, entityRow(sources, entity));
    const nodes = writtenNodes(first.config).length;
    return [{ ...row, upstreams: undefined, upstreamId: ownId, scheme, balancer, nodes, checkedAs }];
  });
}

function consumerRows(model: ModelIndex, sources: Sources, { catalog }: Configuration): ConsumerRow[] {
  const held = new Map<string, string[]>();
  for (const credential of model.all('credentials')) {
    const { username } = splitCredentialId(credential.id);
    held.set(username, [...new Set([...(held.get(username) ?? []), ...pluginNames(credential)])]);
  }
  const isAuth = (name: string): boolean => catalog.get(name)?.type === 'auth';
  return model.all('consumers').map((entity) => ({
    ...entityRow(sources, entity),
    name: entity.id,
    credentials: [...new Set([...pluginNames(entity).filter(isAuth), ...(held.get(entity.id) ?? [])])],
    plugins: pluginNames(entity).filter((name) => !isAuth(name)),
    group: entity.value.group_id?.toString(),
  }));
}

function readFacts(pems: readonly string[]): Facts {
  if (pems.length === 0) return {};
  try {
    const parsed = pems.map((pem) => new X509Certificate(pem));
    const issuer = parsed[0]?.issuer?.split('\n').at(-1)?.replace(/^CN=/, '');
    return { issuer, expiresAt: Math.min(...parsed.map(({ validTo }) => Date.parse(validTo))) };
  } catch {
    return {};
  }
}

function certificateRows(model: ModelIndex, sources: Sources): CertificateRow[] {
  const rowOf = (entity: Entity, pems: string[], hosts: string[], mutual: boolean): CertificateRow => {
    const facts = certificateFacts.get(entity) ?? readFacts(pems);
    certificateFacts.set(entity, facts);
    return { ...entityRow(sources, entity), ...facts, hosts, mutual };
  };
  const named = model.all('ssls').map((entity) => {
    const { sni, snis = [], client, cert, certs = [] } = entity.value;
    return rowOf(
      entity,
      cert === undefined ? [] : [cert, ...certs],
      sni === undefined ? snis : [sni],
      client !== undefined,
    );
  });
  const ofListeners = model.all('listeners').flatMap((entity) => {
    const { certificates, hostname = '*', client_validation } = entity.value;
    const pems = certificates?.map(({ cert }) => cert);
    return pems ? rowOf(entity, pems, [hostname], client_validation !== undefined) : [];
  });
  return [...named, ...ofListeners];
}

export function buildOverview(parts: ControlParts): Overview {
  const model = new ModelIndex(parts.reconciler.entities());
  const sources = new Sources(parts);
  const reports = [...sources.reports.values()];
  /** Adds the objects of this role that have a problem and gave no row, such as a route that no listener takes. */
  const withRejected = <R extends Row>(rows: R[], role: KindBehaviour['role']): (R | Row)[] => {
    const shown = new Set(rows.map(({ source }) => keyOfOrigin(source)));
    const absent = reports.filter(
      ({ resource, problems }) =>
        problems.some(({ severity }) => severity !== 'warning') &&
        behaviourOf(resource.kind)?.role === role &&
        !shown.has(keyOf(resource)),
    );
    return [...rows, ...absent.map((report) => objectRow(sources, report))];
  };
  const objects = reports.map((report) => objectRow(sources, report));
  return {
    routes: withRejected(routeRows(model, sources), 'route'),
    services: serviceRows(model, sources),
    gateways: gatewayRows(sources),
    globalRules: withRejected(globalRuleRows(model, sources), 'global-rule'),
    policies: policyRows(model, sources),
    plugins: [...parts.catalog.values()].map(({ name, description, priority }) => ({ name, description, priority })),
    listeners: withRejected(listenerRows(model, sources), 'listener'),
    upstreams: withRejected(upstreamRows(model, sources), 'upstream'),
    consumers: withRejected(consumerRows(model, sources, parts), 'consumer'),
    certificates: withRejected(certificateRows(model, sources), 'certificate'),
    troubled: objects.filter(({ problem }) => problem !== undefined),
    managed: objects.filter(({ source }) => source.managed),
    hasAdminApi: parts.admin !== undefined,
  };
}

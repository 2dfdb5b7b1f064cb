// Builds the upstream that routes asked for, from the current Services, endpoints and Secrets.

import { aimsAtLocal } from '../../../base/local-targets.ts';
import { registryNamed } from '../../../model/discovery.ts';
import type { Entity } from '../../../model/entity.ts';
import type { ExternalNode, UpstreamSettings } from '../../../model/kubernetes/apisix-upstream.ts';
import type { NamedPort } from '../../../model/kubernetes/core.ts';
import type { Upstream, UpstreamNode } from '../../../model/upstream.ts';
import { authoritiesOf, keyPairOf } from '../certificates/secrets.ts';
import type { Environment } from '../environment.ts';
import { secretsIn } from '../secret-paths.ts';
import type { ServiceBackend, UpstreamOverrides, UpstreamRequest } from '../upstream-request.ts';
import { compact } from '../values.ts';
import { resolveDiscovery } from './discovery.ts';
import { DEFAULT_WEIGHT, endpointNodes } from './endpoints.ts';
import { findPort, findService, type Service } from './services.ts';
import {
  findApisixUpstream,
  hasRejectedTls,
  settingsForPort,
  TLS_SCHEMES,
  translateSettings,
  translateTls,
} from './settings.ts';
import { forGateway } from './tls-policy.ts';
import { findTrafficPolicy, withPolicy } from './traffic-policy.ts';

const APP_PROTOCOL_SCHEMES = new Map<string | undefined, Upstream['scheme']>([
  ['https', 'https'],
  ['kubernetes.io/wss', 'https'],
  ['kubernetes.io/h2c', 'h2c'],
  ['h2c', 'h2c'],
  ['grpc', 'grpc'],
  ['grpcs', 'grpcs'],
]);

function named({ options }: Environment, host: string | undefined, port: number, weight: number): UpstreamNode[] {
  return host === undefined || (options.tenancy === 'strict' && aimsAtLocal(host)) ? [] : [{ host, port, weight }];
}

function withSettings(environment: Environment, settings: UpstreamSettings, source: Upstream): Upstream {
  const { tls, faults } = translateTls(environment.lookup, settings);
  return compact({ ...translateSettings(settings), ...(faults.length > 0 ? { nodes: [] } : { ...source, tls }) });
}

function serviceNodes(
  environment: Environment,
  backend: ServiceBackend,
  service: Service,
  port: NamedPort,
  { subsets }: UpstreamSettings,
): UpstreamNode[] {
  if (service.externalName !== undefined)
    return named(environment, service.externalName, backend.externalPort ?? port.port, DEFAULT_WEIGHT);
  if (backend.viaClusterIp) return named(environment, service.clusterIp, port.port, DEFAULT_WEIGHT);
  return endpointNodes(environment, {
    namespace: backend.namespace,
    service: backend.name,
    takesPort: (listed) => (listed.name ?? '') === (port.name ?? ''),
    primaryFamily: service.primaryFamily,
    podLabels: subsets?.find((subset) => subset.name === backend.subset)?.labels,
  });
}

function schemeOf(backend: ServiceBackend, written: Upstream['scheme'], port: NamedPort): Upstream['scheme'] {
  if (backend.transport) return backend.transport === 'tcp' && written === 'tls' ? 'tls' : backend.transport;
  const forHttp = written === 'tls' ? 'https' : written === 'tcp' || written === 'udp' ? undefined : written;
  return backend.overrides?.scheme ?? forHttp ?? APP_PROTOCOL_SCHEMES.get(port.appProtocol?.toLowerCase());
}

/** Without the authorities that it must verify against, an upstream has no nodes. */
function overriddenTls(
  { lookup }: Environment,
  { secret, verify, serverName }: NonNullable<UpstreamOverrides['tls']>,
): Upstream {
  const tls: Upstream['tls'] = compact({ verify, server_name: serverName });
  if (!secret) return { tls };
  const [pair, trusted] = [keyPairOf(lookup, secret), authoritiesOf(lookup, secret, ['ca.crt'], 'backends')];
  if ('cause' in trusted && (verify || 'cause' in pair)) return { nodes: [] };
  if ('ca' in trusted) tls.ca = trusted.ca;
  return { tls: 'cause' in pair ? tls : { ...tls, client_cert: pair.cert, client_key: pair.key } };
}

function serviceUpstream(environment: Environment, backend: ServiceBackend): Upstream {
  const { lookup } = environment;
  const { namespace, name } = backend;
  const service = findService(lookup, namespace, name);
  const port = service && findPort(service, backend);
  if (!service || !port || hasRejectedTls(lookup, namespace, name)) return { nodes: [] };
  const policy = backend.ignoresPolicy ? undefined : findTrafficPolicy(environment, backend, port.name);
  if (policy && !policy.settings) return { nodes: [] };
  const settings = withPolicy(settingsForPort(findApisixUpstream(lookup, namespace, name), port.port), policy);
  const nodes = serviceNodes(environment, backend, service, port, settings);
  const upstream = withSettings(environment, settings, { nodes });
  const { scheme, retries = upstream.retries, settings: own, tls, ...timeout } = backend.overrides ?? {};
  Object.assign(upstream, own, tls && overriddenTls(environment, tls));
  if (Object.keys(timeout).length > 0)
    upstream.timeout = { connect: 60, send: 60, read: 60, ...upstream.timeout, ...timeout };
  const plain = compact({ ...upstream, retries, scheme: schemeOf(backend, settings.scheme, port) });
  return forGateway(environment, backend, port.name, plain);
}

function externalUpstream(environment: Environment, namespace: string, name: string): Upstream {
  const spec = findApisixUpstream(environment.lookup, namespace, name);
  if (!spec) return { nodes: [] };
  if (spec.discovery) {
    const { type, serviceName: service_name, args: discovery_args } = spec.discovery;
    const written: Upstream =
      type === 'dns'
        ? { discovery_type: type, service_name }
        : { discovery_type: registryNamed(type) ?? 'kubernetes', service_name, discovery_args, scheme: spec.scheme };
    const source = resolveDiscovery(environment, written, namespace);
    return withSettings(environment, spec, source);
  }
  const hostOf = (node: ExternalNode): string | undefined =>
    node.type === 'Service' ? findService(environment.lookup, namespace, node.name)?.externalName : node.name;
  const defaultPort = TLS_SCHEMES.includes(spec.scheme) ? 443 : 80;
  const nodes = (spec.externalNodes ?? []).flatMap((node) =>
    named(environment, hostOf(node), node.port ?? defaultPort, node.weight ?? DEFAULT_WEIGHT),
  );
  return withSettings(environment, spec, { nodes });
}

function upstreamFor(environment: Environment, request: UpstreamRequest): Upstream {
  if (request.type === 'service') return serviceUpstream(environment, request.backend);
  if (request.type === 'external') return externalUpstream(environment, request.namespace, request.name);
  return resolveDiscovery(environment, request.upstream, request.origin.namespace);
}

export function upstreamEntity(request: UpstreamRequest, value: Upstream): Entity<'upstreams'> {
  if (request.type === 'written')
    return compact({ kind: 'upstreams', id: request.id, value, origin: request.origin, fromSecrets: secretsIn(value) });
  const { namespace, name } = request.type === 'service' ? request.backend : request;
  const kind = request.type === 'service' ? 'Service' : 'ApisixUpstream';
  return { kind: 'upstreams', id: request.id, value, origin: { kind, namespace, name, createdAt: 0 } };
}

export function buildUpstream(environment: Environment, request: UpstreamRequest): Entity<'upstreams'> {
  return upstreamEntity(request, upstreamFor(environment, request));
}

import { isIP } from 'node:net';
import { aimsAtLocal } from '../../../base/local-targets.ts';
import { type Endpoint, endpointSchema, type NamedPort, namedPortSchema } from '../../../model/kubernetes/core.ts';
import type { Resource } from '../../../model/resource.ts';
import type { UpstreamNode } from '../../../model/upstream.ts';
import type { Environment, Index, Lookup } from '../environment.ts';
import { validItems } from '../values.ts';

const SERVICE_LABEL = 'kubernetes.io/service-name';

export const SLICES_BY_SERVICE: Index = {
  name: 'slices',
  keysOf({ metadata: { namespace, labels } }): string[] {
    const service = labels?.[SERVICE_LABEL];
    return service === undefined ? [] : [`${namespace}/${service}`];
  },
};

export const endpointSlicesOf = (lookup: Lookup, namespace: string, service: string): Resource[] =>
  lookup.find(SLICES_BY_SERVICE, `${namespace}/${service}`);

export const DEFAULT_WEIGHT = 100;

interface EndpointQuery {
  namespace: string;
  service: string;
  takesPort(port: NamedPort): boolean;
  /** The family whose address stands for a pod that has both. */
  primaryFamily?: 'IPv4' | 'IPv6';
  podLabels?: Record<string, string>;
}

interface Candidate {
  endpoint: Endpoint;
  port: number;
  isPrimary: boolean;
}

const podOf = ({ targetRef }: Endpoint): string | undefined =>
  ((targetRef?.kind ?? 'Pod') === 'Pod' && targetRef?.name) || undefined;
const isReady = ({ endpoint }: Candidate): boolean => endpoint.conditions?.ready !== false;
const isDraining = ({ endpoint: { conditions } }: Candidate): boolean =>
  conditions?.serving === true && conditions.terminating === true;

function candidates({ lookup }: Environment, query: EndpointQuery): Candidate[] {
  const hasLabels = (endpoint: Endpoint): boolean => {
    if (!query.podLabels) return true;
    const pod = podOf(endpoint);
    const labels = pod === undefined ? undefined : lookup.resource('Pod', query.namespace, pod)?.metadata.labels;
    return Object.entries(query.podLabels).every(([name, value]) => labels?.[name] === value);
  };
  return endpointSlicesOf(lookup, query.namespace, query.service).flatMap((slice) => {
    const port = validItems(namedPortSchema, slice.ports).find(query.takesPort)?.port;
    if (port === undefined) return [];
    const isPrimary = (slice.addressType ?? 'IPv4') === (query.primaryFamily ?? 'IPv4');
    const endpoints = validItems(endpointSchema, slice.endpoints).filter(hasLabels);
    return endpoints.map((endpoint) => ({ endpoint, port, isPrimary }));
  });
}

/** The API server keeps local IP addresses out of EndpointSlices, but not names. */
function isUsable({ options }: Environment, host: string): boolean {
  return isIP(host) !== 0 || (/^[\w.-]+$/.test(host) && !(options.tenancy === 'strict' && aimsAtLocal(host)));
}

/** Ready endpoints, or else those that are terminating but still serving; each once, in a fixed order. */
export function endpointNodes(environment: Environment, query: EndpointQuery): UpstreamNode[] {
  const all = candidates(environment, query);
  const serving = all.some(isReady) ? all.filter(isReady) : all.filter(isDraining);
  const counted = new Set(serving.filter(({ isPrimary }) => isPrimary).map(({ endpoint }) => podOf(endpoint)));
  counted.delete(undefined);
  const nodes = new Map<string, UpstreamNode>();
  for (const { endpoint, port, isPrimary } of serving) {
    if (!isPrimary && counted.has(podOf(endpoint))) continue;
    for (const host of endpoint.addresses) {
      if (isUsable(environment, host)) nodes.set(`${host} ${port}`, { host, port, weight: DEFAULT_WEIGHT });
    }
  }
  return [...nodes].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, node]) => node);
}

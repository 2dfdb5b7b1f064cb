// Short ways to write resources as sources deliver them. An id is `name` or `namespace/name`.
import { STANDALONE } from '../../src/model/resource.ts';

export function metadata(id: string, rest = {}) {
  const [name, namespace = 'default'] = id.split('/').reverse();
  return { name, namespace, ...rest };
}

export const createdIn = (year: number) => ({ creationTimestamp: `${year}-01-01T00:00:00Z` });

export function service(id: string, spec = {}) {
  return {
    apiVersion: 'v1',
    kind: 'Service',
    metadata: metadata(id),
    spec: { ports: [{ name: 'http', port: 80 }], ...spec },
  };
}

/** An endpoint is an address, or is written out. */
export function slice(serviceId: string, endpoints, { suffix = '0', ...rest } = {}) {
  const { name, namespace } = metadata(serviceId);
  return {
    apiVersion: 'discovery.k8s.io/v1',
    kind: 'EndpointSlice',
    metadata: { name: `${name}-${suffix}`, namespace, labels: { 'kubernetes.io/service-name': name } },
    addressType: 'IPv4',
    ports: [{ name: 'http', port: 8080 }],
    endpoints: endpoints.map((one) => (typeof one === 'string' ? { addresses: [one] } : one)),
    ...rest,
  };
}

export function secret(id: string, values: Record<string, string>) {
  const data = Object.fromEntries(
    Object.entries(values).map(([key, text]) => [key, Buffer.from(text).toString('base64')]),
  );
  return { apiVersion: 'v1', kind: 'Secret', metadata: metadata(id), data };
}

export function ingress(id: string, spec, meta = {}) {
  return { apiVersion: 'networking.k8s.io/v1', kind: 'Ingress', metadata: metadata(id, meta), spec };
}

export const ingressBackend = (name: string) => ({ service: { name, port: { number: 80 } } });

export function ingressRule(host: string | undefined, path = '/', pathType = 'Prefix', to = 'web') {
  return { host, http: { paths: [{ path, pathType, backend: ingressBackend(to) }] } };
}

export function custom(kind: string, id: string, spec, meta = {}) {
  return { apiVersion: 'apisix.apache.org/v2', kind, metadata: metadata(id, meta), spec };
}

/** An entry of an ApisixRoute's `http` that sends `/NAME` to the Service `web`. */
export function rule(name: string, rest = {}, match = {}) {
  return {
    name,
    match: { paths: [`/${name}`], ...match },
    backends: [{ serviceName: 'web', servicePort: 80 }],
    ...rest,
  };
}

/** An ApisixRoute with one rule, named `main`. */
export function apisixRoute(id: string, rest = {}, match = {}, meta = {}) {
  return custom('ApisixRoute', id, { http: [rule('main', rest, match)] }, meta);
}

export function item(kind: string, spec) {
  return { apiVersion: STANDALONE, kind, metadata: { name: String(spec.username ?? spec.id), namespace: '' }, spec };
}

/** One of APISIX's `v1alpha1` kinds. */
export function alpha(kind: string, id: string, spec, meta = {}) {
  return { apiVersion: 'apisix.apache.org/v1alpha1', kind, metadata: metadata(id, meta), spec };
}

// The same route as an ApisixRoute and as an HTTPRoute, so that the two can be compared.
import { gateway, gatewayClass, httpRoute, listener } from '../../test/support/gateway-api.ts';
import { apisixRoute } from '../../test/support/objects.ts';

export const ROUTE_KINDS = ['ApisixRoute', 'HTTPRoute'] as const;
export type RouteKind = (typeof ROUTE_KINDS)[number];
export const ROUTES_PER_SERVICE = 10;

/** What the routes of a kind need besides their Services. */
export const parentsFor = (kind: RouteKind) =>
  kind === 'HTTPRoute' ? [gatewayClass(), gateway('edge', [listener('http')])] : [];

/** Route `n` takes all under `prefix`, which has no slash at its end. */
export function routeOf(kind: RouteKind, n: number, host: string, prefix: string) {
  const [name, service] = [`r${n}`, `s${Math.floor(n / ROUTES_PER_SERVICE)}`];
  if (kind === 'ApisixRoute') {
    const backends = [{ serviceName: service, servicePort: 80 }];
    return apisixRoute(name, { backends }, { hosts: [host], paths: [`${prefix}/*`] });
  }
  const rule = { matches: [{ path: { value: prefix || '/' } }], backendRefs: [{ name: service, port: 80 }] };
  return httpRoute(name, [rule], { hostnames: [host] });
}

/** Routes for `/r0`, `/r1` and so on, in front of one backend. */
export function manyRoutes(kind: RouteKind, routes: number, hostOf: (n: number) => string, port: number): object[] {
  const services = Array.from({ length: Math.ceil(routes / ROUTES_PER_SERVICE) }, (_, n) => [
    { apiVersion: 'v1', kind: 'Service', metadata: { name: `s${n}` }, spec: { ports: [{ name: 'http', port: 80 }] } },
    {
      apiVersion: 'discovery.k8s.io/v1',
      kind: 'EndpointSlice',
      metadata: { name: `s${n}`, labels: { 'kubernetes.io/service-name': `s${n}` } },
      addressType: 'IPv4',
      ports: [{ name: 'http', port }],
      endpoints: [{ addresses: ['127.0.0.1'] }],
    },
  ]);
  const rules = Array.from({ length: routes }, (_, n) => routeOf(kind, n, hostOf(n), `/r${n}`));
  return [...services.flat(), ...parentsFor(kind), ...rules];
}

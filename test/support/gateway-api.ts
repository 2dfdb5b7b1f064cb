// Objects of Gateway API. By default a route is on the Gateway `default/edge`, and sends to the Service `web`.
import { metadata } from './objects.ts';

const apiVersion = 'gateway.networking.k8s.io/v1';

export function gatewayObject(kind: string, id: string, spec: object, meta = {}) {
  return { apiVersion, kind, metadata: metadata(id, meta), spec };
}

export function gatewayClass(name = 'portico', controllerName = 'portico.dev/gateway-controller') {
  return gatewayObject('GatewayClass', `/${name}`, { controllerName });
}

export function listener(name: string, rest = {}) {
  return { name, protocol: 'HTTP', port: 80, allowedRoutes: { namespaces: { from: 'All' } }, ...rest };
}

export function gateway(id: string, listeners: object[], rest = {}, meta = {}) {
  return gatewayObject('Gateway', id, { gatewayClassName: 'portico', listeners, ...rest }, meta);
}

export const backendRefs = [{ name: 'web', port: 80 }];

export function httpRoute(id: string, rules: object[] = [{ backendRefs }], rest = {}, meta = {}) {
  return gatewayObject('HTTPRoute', id, { parentRefs: [{ name: 'edge', namespace: 'default' }], rules, ...rest }, meta);
}

export const listenerOn = (port: number, protocol = 'HTTP', rest = {}) =>
  listener(`${protocol.toLowerCase()}-${port}`, { port, protocol, ...rest });

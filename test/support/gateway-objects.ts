// Short ways to write Gateway API's objects. An id is `name` or `namespace/name`.
import { metadata } from './objects.ts';

const apiVersion = 'gateway.networking.k8s.io/v1';

export function gatewayClass(name = 'portico', meta = {}) {
  const spec = { controllerName: 'portico.dev/gateway-controller' };
  return { apiVersion, kind: 'GatewayClass', metadata: { name, namespace: '', ...meta }, spec };
}

export const listenerOn = (port: number, protocol = 'HTTP', rest = {}) => ({
  name: `${protocol.toLowerCase()}-${port}`,
  port,
  protocol,
  ...rest,
});

export function gatewayWith(id: string, listeners = [listenerOn(80)], spec = {}, meta = {}) {
  return { apiVersion, kind: 'Gateway', metadata: metadata(id, meta), spec: { gatewayClassName: 'portico', listeners, ...spec } };
}

/** Sends everything to port 80 of the Service `web`. */
export function routeThrough(id: string, gateway: string, rule = {}) {
  const spec = { parentRefs: [{ name: gateway }], rules: [{ backendRefs: [{ name: 'web', port: 80 }], ...rule }] };
  return { apiVersion, kind: 'HTTPRoute', metadata: metadata(id), spec };
}

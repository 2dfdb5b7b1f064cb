// Gateways and routes, as far as the tests of APISIX's `v1alpha1` kinds need them.
import { backendRefs, gatewayClass as classOfGateways, gatewayObject } from './gateway-api.ts';
import { alpha, metadata } from './objects.ts';

const GROUP = 'gateway.networking.k8s.io';
const GROUPS = { Service: '', Ingress: 'networking.k8s.io' };

export { backendRefs };
export const gatewayClass = classOfGateways();

export function gateway(id: string, { proxy = undefined, port = 80, protocol = 'HTTP', className = 'portico' } = {}) {
  return gatewayObject('Gateway', id, {
    gatewayClassName: className,
    ...(proxy && {
      infrastructure: { parametersRef: { group: 'apisix.apache.org', kind: 'GatewayProxy', name: proxy } },
    }),
    listeners: [{ name: 'main', protocol, port, allowedRoutes: { namespaces: { from: 'All' } } }],
  });
}

export const route = (kind, id, parent, rules = [{ backendRefs }], rest = {}) =>
  gatewayObject(kind, id, { parentRefs: [{ name: parent }], rules, ...rest });
export const extension = (name, kind = 'PluginConfig') => ({
  type: 'ExtensionRef',
  extensionRef: { group: 'apisix.apache.org', kind, name },
});

/** A target is `KIND/NAME` or `KIND/NAME/SECTION`. */
export function policy(kind: string, id: string, targets: string[], rest = {}, meta = {}) {
  const targetRefs = targets.map((target) => {
    const [kind, name, sectionName] = target.split('/');
    return { group: GROUPS[kind] ?? GROUP, kind, name, ...(sectionName && { sectionName }) };
  });
  return alpha(kind, id, { targetRefs, ...rest }, meta);
}

export function classWithProxy(name: string, proxy: string) {
  const parameters = { apiGroup: 'apisix.apache.org', kind: 'GatewayProxy', scope: 'Namespace', ...metadata(proxy) };
  return {
    apiVersion: 'networking.k8s.io/v1',
    kind: 'IngressClass',
    metadata: { name, namespace: '' },
    spec: { controller: 'portico.dev/ingress-controller', parameters },
  };
}

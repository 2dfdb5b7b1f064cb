// What a cluster holds for ingress-nginx and for APISIX's controller.
import { APISIX_GROUP, type KindInfo } from '../../model/kinds.ts';
import type { Resource } from '../../model/resource.ts';
import type { KubeClient } from '../../sources/kubernetes/client.ts';
import { listAll } from '../../sources/kubernetes/snapshot.ts';
import { member } from '../../translate/values.ts';
import type { Settings } from '../settings/load.ts';

const NGINX_CONTROLLER = /^k8s\.io\/.*nginx/;
const APISIX_CONTROLLER = /^apisix\.apache\.org\//;

const apisix = { group: APISIX_GROUP, version: 'v1alpha1', scope: 'Namespaced' } as const;
const gatewayApi = { group: 'gateway.networking.k8s.io', version: 'v1' } as const;
const GATEWAY_CLASS: KindInfo = { ...gatewayApi, kind: 'GatewayClass', plural: 'gatewayclasses', scope: 'Cluster' };
const GATEWAY: KindInfo = { ...gatewayApi, kind: 'Gateway', plural: 'gateways', scope: 'Namespaced' };

const UNREAD_KINDS: [KindInfo, advice: string][] = [
  [{ ...apisix, kind: 'BackendTrafficPolicy', plural: 'backendtrafficpolicies' }, 'write it as an ApisixUpstream'],
  [{ ...apisix, kind: 'Consumer', plural: 'consumers' }, 'write it as an ApisixConsumer'],
  [{ ...apisix, kind: 'PluginConfig', plural: 'pluginconfigs' }, 'write it as an ApisixPluginConfig'],
  [
    { ...apisix, kind: 'HTTPRoutePolicy', plural: 'httproutepolicies' },
    "write it as an ApisixRoute's exprs and priority",
  ],
  [
    { ...apisix, kind: 'L4RoutePolicy', plural: 'l4routepolicies' },
    "write it as the plugins of an ApisixRoute's stream rule",
  ],
  [
    { ...apisix, kind: 'GatewayProxy', plural: 'gatewayproxies' },
    'write its plugins, if it has any, as an ApisixGlobalRule',
  ],
];

export interface UnreadObject {
  kind: string;
  namespace: string;
  name: string;
  advice: string;
  /** False if nothing that it says bears on traffic. */
  needsChange: boolean;
}

/** The flags' classes, and those that the cluster gives to either controller. */
export function classesToCheck(
  resources: readonly Resource[],
  settings: Settings,
): Pick<Settings, 'ingressClasses' | 'nginxClasses'> {
  const classes = resources.filter(({ kind }) => kind === 'IngressClass');
  const of = (controller: RegExp): string[] =>
    classes
      .filter(({ spec }) => controller.test(String(member(spec, 'controller'))))
      .map(({ metadata }) => metadata.name);
  // Older Ingresses name `nginx` in an annotation, with no IngressClass behind it.
  const implied = classes.some(({ metadata }) => metadata.name === 'nginx') ? [] : ['nginx'];
  const ingressClasses = new Set([...settings.ingressClasses, ...of(APISIX_CONTROLLER)]);
  const found = [...of(NGINX_CONTROLLER), ...implied].filter((name) => !ingressClasses.has(name));
  return { ingressClasses: [...ingressClasses], nginxClasses: [...new Set([...settings.nginxClasses, ...found])] };
}

/** Objects that APISIX's controller reads and Portico does not. */
export async function findUnread(client: KubeClient, namespaces: readonly string[]): Promise<UnreadObject[]> {
  const gatewayClasses = (await listAll(client, GATEWAY_CLASS, []))
    .filter(({ spec }) => APISIX_CONTROLLER.test(String(member(spec, 'controllerName'))))
    .map(({ metadata }) => metadata.name);
  const gateways: typeof UNREAD_KINDS =
    gatewayClasses.length > 0 ? [[GATEWAY, 'write its routes as ApisixRoutes']] : [];
  const lists = [...UNREAD_KINDS, ...gateways].map(async ([info, advice]) =>
    (await listAll(client, info, namespaces))
      .filter(({ spec }) => info !== GATEWAY || gatewayClasses.includes(String(member(spec, 'gatewayClassName'))))
      .map(({ metadata: { namespace = '', name }, spec }) => {
        const needsChange =
          info.kind !== 'GatewayProxy' || (member(spec, 'plugins') ?? member(spec, 'pluginMetadata')) !== undefined;
        return { kind: info.kind, namespace, name, advice, needsChange };
      }),
  );
  return (await Promise.all(lists)).flat();
}

// The routing objects of a cluster whose kinds or versions Portico does not read.

import { APISIX_GROUP } from '../../kinds/apisix.ts';
import { KINDS } from '../../kinds/index.ts';
import { hasStatus, type KubeClient, type Page } from '../../kube/client.ts';
import type { KindInfo } from '../../model/api-kind.ts';
import { keyOf, type Resource, resourceKey } from '../../model/resource.ts';
import { listAll } from '../../sources/cluster/snapshot.ts';
import { classOf } from '../../translate/core/classes.ts';
import { describeKey } from '../../translate/core/ids.ts';
import { itemsOf, member } from '../../translate/core/values.ts';
import { APISIX_CONTROLLER, type Difference } from './other-controllers.ts';

const GATEWAY_GROUP = 'gateway.networking.k8s.io';
const GATEWAY_VERSIONS = ['v1', 'v1beta1', 'v1alpha3', 'v1alpha2'];
const GATEWAY_ROUTES = ['HTTPRoute', 'GRPCRoute', 'TLSRoute', 'TCPRoute', 'UDPRoute'];
const NOT_READ = 'Portico does not read this kind';

const V1ALPHA1_KINDS: [kind: string, plural: string, advice: string][] = [
  ['BackendTrafficPolicy', 'backendtrafficpolicies', 'write it as an ApisixUpstream'],
  ['Consumer', 'consumers', 'write it as an ApisixConsumer'],
  ['PluginConfig', 'pluginconfigs', 'write it as an ApisixPluginConfig'],
  ['HTTPRoutePolicy', 'httproutepolicies', "write it as an ApisixRoute's exprs and priority"],
  ['L4RoutePolicy', 'l4routepolicies', "write it as the plugins of an ApisixRoute's stream rule"],
  ['GatewayProxy', 'gatewayproxies', 'write its plugins, if it has any, as an ApisixGlobalRule'],
];

export interface Unread {
  /** One for each object that APISIX's controller reads. */
  differences: Difference[];
  /** One for each Ingress that such an object narrows or guards. The Ingress need not exist. */
  lostPolicies: Difference[];
  /** The objects of other controllers. */
  passedOver: { key: string; cause: string }[];
  /** The kinds of the Gateway API that RBAC does not let it list. */
  forbidden: string[];
}

type Item = Page['items'][number];

const keyIn = (kind: string, { metadata }: Item): string => resourceKey(kind, metadata.namespace ?? '', metadata.name);

/** The Ingresses that a policy names, or whose class has a GatewayProxy as its parameters. */
function ingressesUnder(kind: string, { metadata, spec }: Item, resources: readonly Resource[]): string[] {
  if (kind !== 'GatewayProxy')
    return itemsOf(member(spec, 'targetRefs'))
      .filter((target) => member(target, 'kind') === 'Ingress')
      .map((target) => resourceKey('Ingress', metadata.namespace ?? '', String(member(target, 'name'))));
  const names = (parameters: unknown): boolean =>
    member(parameters, 'kind') === kind &&
    member(parameters, 'name') === metadata.name &&
    (member(parameters, 'namespace') ?? metadata.namespace) === metadata.namespace;
  const classes = resources
    .filter((one) => one.kind === 'IngressClass' && names(member(one.spec, 'parameters')))
    .map((one) => one.metadata.name);
  return resources.filter((one) => classes.includes(classOf(one) ?? '')).map(keyOf);
}

class Finder implements Unread {
  readonly differences: Difference[] = [];
  readonly lostPolicies: Difference[] = [];
  readonly passedOver: Unread['passedOver'] = [];
  readonly forbidden: string[] = [];
  readonly #list: (info: KindInfo) => Promise<Item[]>;

  constructor(client: KubeClient, namespaces: readonly string[]) {
    this.#list = (info) => listAll(client, info, namespaces);
  }

  async findV1alpha1(resources: readonly Resource[]): Promise<void> {
    for (const [kind, plural, advice] of V1ALPHA1_KINDS) {
      const info = { group: APISIX_GROUP, version: 'v1alpha1', scope: 'Namespaced', kind, plural } as const;
      for (const item of await this.#list(info)) {
        const key = keyIn(kind, item);
        const bearsOnTraffic =
          kind !== 'GatewayProxy' ||
          (member(item.spec, 'plugins') ?? member(item.spec, 'pluginMetadata')) !== undefined;
        this.differences.push({ key, severity: bearsOnTraffic ? 'error' : 'warning', cause: `${NOT_READ}: ${advice}` });
        const cause = `would serve without ${describeKey(key)}, whose kind Portico does not read`;
        for (const target of bearsOnTraffic ? ingressesUnder(kind, item, resources) : [])
          this.lostPolicies.push({ key: target, severity: 'error', cause });
      }
    }
  }

  /** A CRD that serves v2 shows all of its objects there, so only a kind that showed none can have older ones. */
  async findOlderVersions(resources: readonly Resource[]): Promise<void> {
    const cause = 'its CRD does not serve apisix.apache.org/v2, the only version that Portico reads; upgrade the CRD';
    for (const info of Object.values(KINDS)) {
      if (info.group !== APISIX_GROUP || resources.some(({ kind }) => kind === info.kind)) continue;
      for (const item of await this.#listFirst(info, ['v2beta3', 'v2beta2']))
        this.differences.push({ key: keyIn(info.kind, item), severity: 'error', cause });
    }
  }

  async findGatewayApi(): Promise<void> {
    const apisixClasses = (await this.#listGatewayApi('GatewayClass', 'gatewayclasses', 'Cluster'))
      .filter(({ spec }) => APISIX_CONTROLLER.test(String(member(spec, 'controllerName'))))
      .map(({ metadata }) => metadata.name);
    const cause = `${NOT_READ}, which belongs to the Gateway API`;
    for (const item of await this.#listGatewayApi('Gateway', 'gateways')) {
      const key = keyIn('Gateway', item);
      if (apisixClasses.includes(String(member(item.spec, 'gatewayClassName'))))
        this.differences.push({ key, severity: 'error', cause: `${NOT_READ}: write its routes as ApisixRoutes` });
      else this.passedOver.push({ key, cause });
    }
    for (const kind of GATEWAY_ROUTES)
      for (const item of await this.#listGatewayApi(kind, `${kind.toLowerCase()}s`))
        this.passedOver.push({ key: keyIn(kind, item), cause });
  }

  /** Only the classes decide a verdict in every cluster, so a refusal of another kind does not fail the check. */
  async #listGatewayApi(kind: string, plural: string, scope: KindInfo['scope'] = 'Namespaced'): Promise<Item[]> {
    try {
      return await this.#listFirst({ group: GATEWAY_GROUP, kind, plural, scope }, GATEWAY_VERSIONS);
    } catch (error) {
      if (scope === 'Cluster' || !hasStatus(error, 403)) throw error;
      this.forbidden.push(`${plural}.${GATEWAY_GROUP}`);
      return [];
    }
  }

  async #listFirst(info: Omit<KindInfo, 'version'>, versions: readonly string[]): Promise<Item[]> {
    for (const version of versions) {
      const items = await this.#list({ ...info, version });
      if (items.length > 0) return items;
    }
    return [];
  }
}

export async function findUnread(
  client: KubeClient,
  namespaces: readonly string[],
  resources: readonly Resource[],
): Promise<Unread> {
  const finder = new Finder(client, namespaces);
  await Promise.all([finder.findV1alpha1(resources), finder.findOlderVersions(resources), finder.findGatewayApi()]);
  return finder;
}

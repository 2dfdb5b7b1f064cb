// The routing objects of a cluster whose kinds or versions Portico does not read.

import { APISIX_GROUP } from '../../kinds/apisix.ts';
import { KINDS } from '../../kinds/index.ts';
import { hasStatus, type KubeClient, type Page } from '../../kube/client.ts';
import type { KindInfo } from '../../model/api-kind.ts';
import { type Resource, resourceKey } from '../../model/resource.ts';
import { listAll } from '../../sources/cluster/snapshot.ts';
import { member } from '../../translate/core/values.ts';
import { APISIX_CONTROLLER, type Difference } from './other-controllers.ts';

const GATEWAY_GROUP = 'gateway.networking.k8s.io';
const GATEWAY_VERSIONS = ['v1', 'v1beta1', 'v1alpha3', 'v1alpha2'];
const GATEWAY_ROUTES = ['HTTPRoute', 'GRPCRoute', 'TLSRoute', 'TCPRoute', 'UDPRoute'];
const NOT_READ = 'Portico does not read this kind';

export interface Unread {
  /** One for each object that APISIX's controller reads. */
  differences: Difference[];
  /** The objects of other controllers. */
  passedOver: { key: string; cause: string }[];
  /** The kinds of the Gateway API that RBAC does not let it list. */
  forbidden: string[];
}

type Item = Page['items'][number];

const keyIn = (kind: string, { metadata }: Item): string => resourceKey(kind, metadata.namespace ?? '', metadata.name);

class Finder implements Unread {
  readonly differences: Difference[] = [];
  readonly passedOver: Unread['passedOver'] = [];
  readonly forbidden: string[] = [];
  readonly #list: (info: KindInfo) => Promise<Item[]>;

  constructor(client: KubeClient, namespaces: readonly string[]) {
    this.#list = (info) => listAll(client, info, namespaces);
  }

  /** A CRD that serves v2 shows all of its objects there, so only a kind that showed none can have older ones. */
  async findOlderVersions(resources: readonly Resource[]): Promise<void> {
    const cause = 'its CRD does not serve apisix.apache.org/v2, the only version that Portico reads; upgrade the CRD';
    for (const info of Object.values(KINDS)) {
      if (info.group !== APISIX_GROUP || info.version !== 'v2' || resources.some(({ kind }) => kind === info.kind)) continue;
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
  await Promise.all([finder.findOlderVersions(resources), finder.findGatewayApi()]);
  return finder;
}

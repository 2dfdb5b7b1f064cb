// The addresses that go in `status.loadBalancer` of Ingresses.

import { isIP } from 'node:net';
import { messageOf } from '../../base/json.ts';
import type { Logger } from '../../base/logger.ts';
import { KINDS } from '../../kinds/index.ts';
import type { Addresses } from '../../kinds/status/format.ts';
import { loadBalancerIn } from '../../kinds/status/load-balancer.ts';
import { hasStatus, type KubeClient } from '../../kube/client.ts';
import { Reflector, TUNING } from '../../kube/reflector.ts';
import type { Resource } from '../../model/resource.ts';
import { itemsOf, member, unique } from '../../translate/core/values.ts';

/** Sorted, so that replicas agree. */
export function addressesOf(hosts: readonly unknown[]): Addresses {
  return unique(hosts.filter((host) => typeof host === 'string'))
    .filter((host) => host !== '')
    .sort()
    .map((host) => (isIP(host) === 0 ? { hostname: host } : { ip: host }));
}

function addressesOfService({ spec, status }: Resource): Addresses {
  const balanced = addressesOf(loadBalancerIn(status).flatMap((one) => [member(one, 'ip'), member(one, 'hostname')]));
  return balanced.length > 0 ? balanced : addressesOf(itemsOf(member(spec, 'externalIPs')));
}

/**
 * Has a watch of its own, since the Service may be outside the namespaces that are served. While the Service is
 * missing or unreadable, its last addresses stand.
 */
export function watchPublishedService(
  client: KubeClient,
  { namespace, name }: { namespace: string; name: string },
  log: Logger,
  onAddresses: (addresses: Addresses) => void,
): { stop(): Promise<void> } {
  let trouble: string | undefined;
  const complain = (cause: string): void => {
    if (cause !== trouble) log.warn({ service: `${namespace}/${name}`, cause }, '--publish-service gives no address');
    trouble = cause;
  };
  const selection = { namespace, fieldSelector: `metadata.name=${name}` };
  const reflector: Reflector = new Reflector(client, KINDS.Service, selection, TUNING, {
    onSet(service): Resource {
      const addresses = addressesOfService(service);
      if (addresses.length === 0) complain('the Service has no load balancer address and no external IP');
      else trouble = undefined;
      onAddresses(addresses);
      return service;
    },
    onDelete: () => complain('the Service does not exist'),
    onListed(): void {
      if (reflector.objects.size === 0) complain('the Service does not exist');
    },
    onWatching(): void {},
    onFailure(error): void {
      if (!hasStatus(error, 410)) complain(messageOf(error));
    },
  });
  return reflector;
}

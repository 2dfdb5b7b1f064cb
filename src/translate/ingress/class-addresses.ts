// The addresses that the GatewayProxy of an Ingress's class asks for in its status.
import { classProxyOf } from '../apisix-gateway/ingress-class.ts';
import { addressesOfProxy } from '../apisix-gateway/parameters.ts';
import type { Translation } from '../core/translation.ts';
import { gatewayAddresses, outerAddresses } from '../gateway/addresses.ts';

export function publishClassAddresses(job: Translation): void {
  const { lookup, options } = job;
  // The flags win, since a class taken over from APISIX may still name APISIX's Service.
  if (options.fromFiles || options.publishService || options.publishAddresses?.length) return;
  const proxy = classProxyOf(job);
  // A tenant must not point the DNS records of others at an address of its choice.
  if (!proxy || (job.tenant !== undefined && ![job.tenant, options.ownNamespace].includes(proxy.namespace))) return;
  const { statusAddress, publishService } = addressesOfProxy(lookup, proxy);
  let addresses = gatewayAddresses(statusAddress ?? []);
  if (!statusAddress) {
    if (publishService === undefined) return;
    const [namespace = '', name = ''] = publishService.split('/');
    const isForeign = job.tenant !== undefined && ![namespace, options.ownNamespace].includes(proxy.namespace);
    const service = isForeign ? undefined : lookup.withStatus('Service', namespace, name);
    if (service) addresses = outerAddresses(service);
    else
      job.warn('', `has no address: the publishService of its class's GatewayProxy, ${publishService}, is not found`);
  }
  job.facts = {
    ingressAddresses: addresses.map(({ type, value }) => (type === 'Hostname' ? { hostname: value } : { ip: value })),
  };
}

// Follows the cache for the Services and EndpointSlices that this installation has made.
import { type Resource, resourceKey } from '../../model/resource.ts';
import type { ResourceCache } from '../../sources/cache.ts';
import type { ObjectName, PortMapping } from '../../translate/core/options.ts';
import { eldest, type Installation, recordIn, serviceNameOf } from '../../translate/gateway/service-record.ts';
import { SERVICE_LABEL } from './endpoint-mirror.ts';
import type { PortPool } from './port-pool.ts';

interface Entry {
  gateway: ObjectName;
  service: Resource;
  ports: PortMapping[];
}

/** Of a Gateway's Services, in whatever namespace. */
const SERVICE_NAME = /-[\da-f]{12}$/;

export class Inventory {
  readonly #cache: ResourceCache;
  readonly #installation: Installation;
  readonly #pool: PortPool;
  /** By the Service's key. */
  readonly #services = new Map<string, Entry>();
  /** By the key of their Service, and then by their own. */
  readonly #slices = new Map<string, Map<string, Resource>>();
  #onChange: (gateway: ObjectName, kind: string) => void = () => {};

  constructor(cache: ResourceCache, installation: Installation, pool: PortPool) {
    this.#cache = cache;
    this.#installation = installation;
    this.#pool = pool;
  }

  follow(onChange: (gateway: ObjectName, kind: string) => void): void {
    this.#onChange = onChange;
    for (const resource of this.#cache.values()) this.#note(undefined, resource);
    this.#cache.subscribe((_key, before, after) => this.#note(before, after));
  }

  gateways(): ObjectName[] {
    return [...this.#services.values()].map(({ gateway }) => gateway);
  }

  serviceOf(gateway: ObjectName, namespace: string): Resource | undefined {
    return this.#services.get(this.#keyOf(gateway, namespace))?.service;
  }

  slicesOf(gateway: ObjectName, namespace: string): Resource[] {
    return [...(this.#slices.get(this.#keyOf(gateway, namespace))?.values() ?? [])];
  }

  /** The container ports of a Gateway's record that count for an older one. */
  lostPorts(gateway: ObjectName): number[] {
    const { home } = this.#installation;
    const own = this.#services.get(this.#keyOf(gateway, home));
    if (!own) return [];
    const ours = new Set(own.ports.map(({ targetPort }) => targetPort));
    return [...this.#services.values()].flatMap(({ service, ports }) => {
      const shared = ports.map(({ targetPort }) => targetPort).filter((port) => ours.has(port));
      const isRival = shared.length > 0 && service.metadata.namespace === home;
      return isRival && eldest([service, own.service]) !== own.service ? shared : [];
    });
  }

  #keyOf(gateway: ObjectName, namespace: string): string {
    return resourceKey('Service', namespace, serviceNameOf(this.#installation, gateway));
  }

  #note(before: Resource | undefined, after: Resource | undefined): void {
    const resource = after ?? before;
    if (resource?.kind === 'Service') this.#noteService(resource, after);
    if (resource?.kind !== 'EndpointSlice') return;
    if (before) this.#noteSlice(before, false);
    if (after) this.#noteSlice(after, true);
  }

  #noteService({ metadata: { namespace, name } }: Resource, service: Resource | undefined): void {
    const key = resourceKey('Service', namespace, name);
    const record = service && recordIn(service, this.#installation);
    const gateway = record?.gateway ?? this.#services.get(key)?.gateway;
    if (!gateway) return;
    if (record) this.#services.set(key, { gateway, service, ports: record.ports });
    else this.#services.delete(key);
    if (namespace === this.#installation.home) this.#notePorts(gateway, record?.ports ?? []);
    this.#onChange(gateway, 'Service');
  }

  /** A port that two records hold stays in use when one lets go, and the younger of them must move. */
  #notePorts(gateway: ObjectName, ports: readonly PortMapping[]): void {
    const affected = new Set([...this.#pool.observe(gateway, ports), ...ports.map(({ targetPort }) => targetPort)]);
    for (const other of this.#services.values()) {
      if (other.gateway === gateway || other.service.metadata.namespace !== this.#installation.home) continue;
      if (!other.ports.some(({ targetPort }) => affected.has(targetPort))) continue;
      this.#pool.observe(other.gateway, other.ports);
      this.#onChange(other.gateway, 'Service');
    }
  }

  #noteSlice(slice: Resource, isPresent: boolean): void {
    const { namespace, name, labels } = slice.metadata;
    const service = labels?.[SERVICE_LABEL];
    if (service === undefined || !SERVICE_NAME.test(service)) return;
    const key = resourceKey('Service', namespace, service);
    const slices = this.#slices.get(key) ?? new Map<string, Resource>();
    if (isPresent) slices.set(name, slice);
    else slices.delete(name);
    if (slices.size > 0) this.#slices.set(key, slices);
    else this.#slices.delete(key);
    const gateway = this.#services.get(key)?.gateway;
    if (gateway) this.#onChange(gateway, 'EndpointSlice');
  }
}

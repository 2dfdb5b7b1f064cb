// Gives each Gateway its Service. Every replica follows what is wanted and what exists, and the leader writes.
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../base/json.ts';
import type { Logger } from '../../base/logger.ts';
import { KINDS } from '../../kinds/index.ts';
import { hasStatus, KubeError } from '../../kube/client.ts';
import { type Resource, resourceKey } from '../../model/resource.ts';
import type { ResourceCache } from '../../sources/cache.ts';
import type { GatewayApiOptions, ObjectName } from '../../translate/core/options.ts';
import { member } from '../../translate/core/values.ts';
import type { WantedService } from '../../translate/gateway/placement-types.ts';
import { recordIn, serviceNameOf } from '../../translate/gateway/service-record.ts';
import type { Term } from '../leader.ts';
import type { ObjectReport } from '../reconciler.ts';
import { PACE, WriteQueue } from '../status/queue.ts';
import { planMirror } from './endpoint-mirror.ts';
import { Inventory } from './inventory.ts';
import { type PoolOptions, PortPool } from './port-pool.ts';
import { type ServiceOptions, serviceManifest } from './service-manifest.ts';
import { type ProvisionerClient, ServiceWriter } from './service-writer.ts';

const FIRST_RETRY_MS = 100;
const LAST_RETRY_MS = 30_000;
const QUIET_RETRIES = 5;

export interface ProvisionerParts {
  client: ProvisionerClient;
  cache: ResourceCache;
  options: ServiceOptions & PoolOptions & Pick<GatewayApiOptions, 'mode'>;
  /** Resolves once the reports reflect the cache. */
  settled(): Promise<void>;
  log: Logger;
}

interface OurGateway {
  resource: Resource;
  wanted: WantedService | undefined;
}

/** One term's work. A job is `KIND/NAMESPACE/NAME`: the objects of that kind, for that Gateway. */
interface Leadership {
  term: Term;
  queue: WriteQueue;
  writer: ServiceWriter;
  /** For each job whose last try failed. */
  failures: Map<string, { count: number; cause?: string }>;
}

const gatewayKey = ({ namespace, name }: ObjectName): string => resourceKey('Gateway', namespace, name);
const classNameOf = (gateway: unknown): string => String(member(member(gateway, 'spec'), 'gatewayClassName'));

export class Provisioner {
  readonly #parts: ProvisionerParts;
  readonly #pool: PortPool;
  readonly #inventory: Inventory;
  readonly #gateways = new Map<string, OurGateway>();
  #leadership: Leadership | undefined;

  constructor(parts: ProvisionerParts) {
    this.#parts = parts;
    this.#pool = new PortPool(parts.options);
    this.#inventory = new Inventory(parts.cache, parts.options, this.#pool);
    this.#inventory.follow((gateway, kind) => this.#enqueue(gateway, kind));
  }

  record(reports: readonly ObjectReport[]): void {
    for (const report of reports) {
      const { resource, gone } = report;
      if (resource.kind !== 'Gateway') continue;
      const [key, wanted] = [gatewayKey(resource.metadata), report.facts?.service];
      const earlier = this.#gateways.get(key);
      if (gone) this.#gateways.delete(key);
      else this.#gateways.set(key, { resource, wanted });
      const isSame =
        earlier?.resource.metadata.generation === resource.metadata.generation &&
        isDeepStrictEqual(earlier?.wanted, wanted);
      if (gone || !isSame) this.#enqueue(resource.metadata, 'Service');
    }
  }

  lead(term: Term): void {
    const { client, options } = this.#parts;
    const queue: WriteQueue = new WriteQueue((job) => this.#run(leadership, job), PACE);
    const writer = new ServiceWriter(client, options, term, () => queue.slot());
    const leadership: Leadership = { term, queue, writer, failures: new Map() };
    this.#leadership = leadership;
    term.signal.addEventListener('abort', () => {
      queue.clear();
      if (this.#leadership === leadership) this.#leadership = undefined;
    });
    const ours = [...this.#gateways.values()].map(({ resource }) => resource.metadata);
    for (const gateway of [...ours, ...this.#inventory.gateways()]) this.#enqueue(gateway, 'Service');
  }

  /** Endpoints go first, since stale ones lose requests. */
  #enqueue({ namespace, name }: ObjectName, kind: string): void {
    const queue = this.#leadership?.queue;
    if (kind === 'Service') queue?.add(resourceKey(kind, namespace, name), false);
    if (this.#hasOwnService(namespace)) queue?.add(resourceKey('EndpointSlice', namespace, name), true);
  }

  /** Whether Gateways there get a Service beside them, and one in Portico's namespace only as a record. */
  #hasOwnService(namespace: string): boolean {
    const { mode, home } = this.#parts.options;
    return mode === 'namespaced' && namespace !== home;
  }

  async #run({ term, queue, writer, failures }: Leadership, job: string): Promise<void> {
    const [kind, namespace = '', name = ''] = job.split('/');
    const gateway = { namespace, name };
    try {
      await (kind === 'Service' ? this.#syncServices(writer, gateway) : this.#syncEndpoints(writer, gateway));
      failures.delete(job);
    } catch (error) {
      if (term.signal.aborted) return;
      const failure = failures.get(job) ?? { count: 0 };
      failures.set(job, failure);
      queue.add(job, false, Math.min(FIRST_RETRY_MS * 2 ** failure.count++, LAST_RETRY_MS));
      // These come of a race with a watch or with a deletion, unless they last.
      const isRace = (hasStatus(error, 404) || hasStatus(error, 409)) && failure.count <= QUIET_RETRIES;
      if (isRace || !term.holds() || failure.cause === messageOf(error)) return;
      failure.cause = messageOf(error);
      const fields = { gateway: `${namespace}/${name}`, cause: failure.cause };
      this.#parts.log.warn(fields, "a Gateway's Service could not be reconciled; trying again");
      const resource = this.#gateways.get(gatewayKey(gateway))?.resource;
      // The log has the cause, should the Event fail too.
      if (resource) await writer.tell(resource, error).catch(() => {});
    }
  }

  async #syncServices(writer: ServiceWriter, gateway: ObjectName): Promise<void> {
    const { home } = this.#parts.options;
    await this.#parts.settled();
    const ours = this.#gateways.get(gatewayKey(gateway));
    if (ours && !ours.wanted) return;
    const isWanted = Boolean(ours?.wanted?.ports.length);
    if (ours?.wanted && isWanted) await this.#provide(writer, ours.resource, ours.wanted);
    const unwanted = new Set([gateway.namespace, home]);
    if (isWanted) unwanted.delete(home);
    if (isWanted && this.#hasOwnService(gateway.namespace)) return;
    const services = [...unwanted].flatMap((namespace) => this.#inventory.serviceOf(gateway, namespace) ?? []);
    if (services.length === 0) return;
    if (!ours) await this.#confirmNotOurs(writer, gateway);
    // Each is tried, since after a change of mode Portico may have lost the right to one of them.
    const results = await Promise.allSettled(services.map((service) => writer.remove(KINDS.Service, service)));
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }

  async #provide(writer: ServiceWriter, resource: Resource, wanted: WantedService): Promise<void> {
    const { options, cache } = this.#parts;
    const { gateway } = wanted;
    const name = serviceNameOf(options, gateway);
    const hasOwn = this.#hasOwnService(gateway.namespace);
    const record = await writer.read({ namespace: options.home, name });
    const lost = this.#inventory.lostPorts(gateway);
    const held = (record && recordIn(record, options)?.ports)?.filter(({ targetPort }) => !lost.includes(targetPort));
    const ports = this.#pool.assign(gateway, wanted.ports, held ?? []);
    // An owner cannot be in another namespace.
    const owner = cache.get(resourceKey('GatewayClass', '', classNameOf(resource)));
    const shape = { namespace: options.home, ports, isExposed: !hasOwn, owner };
    await writer.write(record, serviceManifest(options, wanted, shape)).catch((error: unknown) => {
      // After any other failure, the write may have happened.
      if (error instanceof KubeError && [400, 403, 422].includes(error.status)) this.#pool.withdraw(gateway);
      throw error;
    });
    if (!hasOwn) return;
    const beside = { namespace: gateway.namespace, ports, isExposed: true, owner: resource };
    await writer.write(
      await writer.read({ namespace: gateway.namespace, name }),
      serviceManifest(options, wanted, beside),
    );
  }

  /** The cache also lacks what RBAC hides, and an address that is given up may never come back. */
  async #confirmNotOurs(writer: ServiceWriter, gateway: ObjectName): Promise<void> {
    const { cache } = this.#parts;
    const live = await writer.find(KINDS.Gateway, gateway);
    const className = { namespace: '', name: classNameOf(live) };
    const liveClass = live && (await writer.find(KINDS.GatewayClass, className));
    if (!live || !liveClass) return;
    await this.#parts.settled();
    const [cached, cachedClass] = [gatewayKey(gateway), resourceKey('GatewayClass', '', className.name)].map((key) =>
      cache.get(key),
    );
    const isCurrent = classNameOf(cached) === className.name && cachedClass?.metadata.uid === liveClass.metadata.uid;
    if (!isCurrent || this.#gateways.has(gatewayKey(gateway)))
      throw new Error('the Gateway exists, but Portico does not watch it or its class, so its Service is kept');
  }

  async #syncEndpoints(writer: ServiceWriter, gateway: ObjectName): Promise<void> {
    const inventory = this.#inventory;
    const service = inventory.serviceOf(gateway, gateway.namespace);
    const sources = inventory.slicesOf(gateway, this.#parts.options.home);
    await writer.mirror(planMirror(service, sources, inventory.slicesOf(gateway, gateway.namespace)));
  }
}

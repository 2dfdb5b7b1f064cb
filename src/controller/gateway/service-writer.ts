// The API calls of one leader's term. It changes only Services that carry this installation's record.
import { messageOf } from '../../base/json.ts';
import { KINDS } from '../../kinds/index.ts';
import { type CallOptions, hasStatus, type KubeClient, type KubeObject } from '../../kube/client.ts';
import type { KindInfo } from '../../model/api-kind.ts';
import type { Resource } from '../../model/resource.ts';
import type { ObjectName } from '../../translate/core/options.ts';
import { type Installation, recordIn } from '../../translate/gateway/service-record.ts';
import type { Term } from '../leader.ts';
import { recordEvent } from '../status/events.ts';
import type { MirrorPlan } from './endpoint-mirror.ts';
import { type ServiceManifest, servicePatch } from './service-manifest.ts';

export type ProvisionerClient = Pick<KubeClient, 'get' | 'list' | 'create' | 'replace' | 'patch' | 'delete'>;

export class ServiceWriter {
  readonly #client: ProvisionerClient;
  readonly #installation: Installation;
  readonly #term: Term;
  readonly #slot: () => Promise<void>;

  /** `slot` paces the calls. */
  constructor(client: ProvisionerClient, installation: Installation, term: Term, slot: () => Promise<void>) {
    this.#client = client;
    this.#installation = installation;
    this.#term = term;
    this.#slot = slot;
  }

  /** From the API server, since the cache is trimmed and may lag. Rejects if the Service is another's. */
  async read(target: ObjectName): Promise<KubeObject | undefined> {
    const live = await this.#client.get(KINDS.Service, target, await this.#turn()).catch(ignoreAbsence);
    if (live && !recordIn(live, this.#installation))
      throw new Error(`the Service ${target.namespace}/${target.name} exists and is not Portico's`);
    return live;
  }

  async write(live: KubeObject | undefined, manifest: ServiceManifest): Promise<void> {
    const { namespace, name } = manifest.metadata;
    const patch = live && servicePatch(live, manifest);
    if (!live) await this.#client.create(KINDS.Service, manifest, await this.#turn());
    else if (patch) await this.#client.patch(KINDS.Service, { namespace, name }, patch, await this.#turn());
  }

  /** Only in the version that was judged to be ours. */
  async remove(kind: KindInfo, { metadata }: Resource): Promise<void> {
    await this.#client.delete(kind, metadata, await this.#turn()).catch(ignoreAbsence);
  }

  async mirror({ create, replace, remove }: MirrorPlan): Promise<void> {
    for (const slice of create) await this.#client.create(KINDS.EndpointSlice, slice, await this.#turn());
    for (const slice of replace) await this.#client.replace(KINDS.EndpointSlice, slice, await this.#turn());
    for (const slice of remove) await this.remove(KINDS.EndpointSlice, slice);
  }

  /** By a list, which Portico may do for every kind that it watches. */
  async find(kind: KindInfo, { namespace, name }: ObjectName): Promise<KubeObject | undefined> {
    const selection = { namespace, fieldSelector: `metadata.name=${name}`, ...(await this.#turn()) };
    return (await this.#client.list(kind, selection)).items[0];
  }

  async tell(gateway: Resource, error: unknown): Promise<void> {
    const event = { reason: 'ServiceNotProvisioned', message: messageOf(error), isNews: false };
    await recordEvent(this.#client, gateway, event, await this.#turn());
  }

  async #turn(): Promise<CallOptions> {
    await this.#slot();
    if (!this.#term.holds()) throw new Error('this replica no longer leads');
    return { signal: this.#term.signal };
  }
}

function ignoreAbsence(error: unknown): undefined {
  if (!hasStatus(error, 404)) throw error;
  return undefined;
}

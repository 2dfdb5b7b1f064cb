// Elects one replica through a Lease. Times in the Lease are only for people: each replica goes by its own clock.
import { setTimeout as sleep } from 'node:timers/promises';
import { isObject, type JsonObject, messageOf } from '../base/json.ts';
import type { Logger } from '../base/logger.ts';
import { type CallOptions, hasStatus, type KubeClient, KubeError, type KubeObject } from '../kube/client.ts';
import type { KindInfo } from '../model/api-kind.ts';
import type { Metrics, Tally } from '../sdk/metrics.ts';

const LEASE: KindInfo = {
  group: 'coordination.k8s.io',
  version: 'v1',
  kind: 'Lease',
  plural: 'leases',
  scope: 'Namespaced',
};

/** In milliseconds. */
interface LeaseTimes {
  /** How long the others wait after they last saw the Lease change. */
  duration: number;
  /** How long a renewal lets the leader act. The rest of `duration` is the margin between two leaders. */
  validity: number;
  interval: number;
}

const TIMES: LeaseTimes = { duration: 12_000, validity: 8000, interval: 2000 };
const RELEASE_TIME = 2000;

/** One unbroken spell of leading. */
export interface Term {
  /** Aborted when the term ends. */
  readonly signal: AbortSignal;
  /** Ask before each write: after a pause of the process, the signal may be late. */
  holds(): boolean;
}

interface ElectionParts {
  client: Pick<KubeClient, 'get' | 'create' | 'replace'>;
  lease: { namespace: string; name: string };
  identity: string;
  onLead(term: Term): void;
  log: Logger;
  metrics: Metrics;
  times?: LeaseTimes;
}

const specOf = (lease: KubeObject | undefined): JsonObject => (isObject(lease?.spec) ? lease.spec : {});
const microTime = (): string => new Date().toISOString().replace('Z', '000Z');

export class LeaderElection {
  readonly #parts: ElectionParts;
  readonly #times: LeaseTimes;
  readonly #isLeader: Tally;
  readonly #terms: Tally;
  readonly #stopper = new AbortController();
  readonly #running: Promise<void>;
  #term: AbortController | undefined;
  #validUntil = 0;
  #expiry: NodeJS.Timeout | undefined;
  /** Another's claim, and when it lapses unless it changes. */
  #rival = { claim: '', lapsesAt: 0 };
  #trouble: string | undefined;

  /** Starts at once. */
  constructor(parts: ElectionParts) {
    const { metrics } = parts;
    this.#parts = parts;
    this.#times = parts.times ?? TIMES;
    this.#isLeader = metrics.gauge({ name: 'portico_leader', help: '1 while this replica holds the Lease.' }).series();
    this.#terms = metrics
      .counter({ name: 'portico_leader_terms_total', help: 'Times that this replica has become the leader.' })
      .series();
    this.#running = this.#run();
  }

  /** Ends the term and gives up the Lease, so that another replica need not wait for it to lapse. */
  async stop(): Promise<void> {
    this.#stopper.abort();
    this.#endTerm();
    await this.#running;
    const options = { signal: AbortSignal.timeout(RELEASE_TIME) };
    // A renewal that was cut short may still land, and conflict with the first try.
    await this.#release(options)
      .catch((error) => (hasStatus(error, 409) ? this.#release(options) : Promise.reject(error)))
      .catch((error) => this.#parts.log.warn({}, `the Lease could not be released: ${messageOf(error)}`));
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopper;
    while (!signal.aborted) {
      let wait = this.#times.interval;
      try {
        await this.#claim({ signal, timeoutMs: this.#times.validity / 2 });
        this.#trouble = undefined;
      } catch (error) {
        // A conflict is a lost race, which the next round shows.
        if (!signal.aborted && !hasStatus(error, 409)) this.#complain(messageOf(error));
        if (error instanceof KubeError) wait = Math.max(wait, error.retryAfterMs);
      }
      await sleep(wait, undefined, { signal }).catch(() => {});
    }
  }

  #complain(cause: string): void {
    const { log, lease } = this.#parts;
    if (cause !== this.#trouble) log.warn({ lease: `${lease.namespace}/${lease.name}`, cause }, 'cannot use the Lease');
    this.#trouble = cause;
  }

  #read(options: CallOptions): Promise<KubeObject | undefined> {
    const { client, lease } = this.#parts;
    return client
      .get(LEASE, lease, options)
      .catch((error) => (hasStatus(error, 404) ? undefined : Promise.reject(error)));
  }

  async #claim(options: CallOptions): Promise<void> {
    const { client, identity, lease: metadata } = this.#parts;
    const lease = await this.#read(options);
    const held = specOf(lease);
    const isOurs = held.holderIdentity === identity;
    if (lease && !isOurs) {
      this.#endTerm();
      this.#observe(held);
    }
    // Also when the Lease was deleted, since its holder may not know that yet.
    if (!isOurs && performance.now() < this.#rival.lapsesAt) return;

    const renewTime = microTime();
    const leaseTransitions = lease ? Number(held.leaseTransitions ?? 0) + 1 : 0;
    const spec = {
      ...held,
      ...(isOurs ? {} : { holderIdentity: identity, acquireTime: renewTime, leaseTransitions }),
      leaseDurationSeconds: Math.ceil(this.#times.duration / 1000),
      renewTime,
    };
    const sentAt = performance.now();
    if (lease) await client.replace(LEASE, { ...lease, spec }, options);
    else await client.create(LEASE, { metadata, spec }, options);
    if (!this.#stopper.signal.aborted) this.#extendTerm(sentAt + this.#times.validity);
  }

  #observe({ holderIdentity, renewTime, leaseDurationSeconds: seconds }: JsonObject): void {
    const claim = JSON.stringify([holderIdentity, renewTime]);
    if (claim === this.#rival.claim) return;
    const duration = typeof seconds === 'number' ? seconds * 1000 : this.#times.duration;
    this.#rival = { claim, lapsesAt: holderIdentity ? performance.now() + duration : 0 };
  }

  #extendTerm(validUntil: number): void {
    const { identity, log, onLead } = this.#parts;
    if (performance.now() >= this.#validUntil) this.#endTerm();
    this.#validUntil = validUntil;
    clearTimeout(this.#expiry);
    this.#expiry = setTimeout(() => this.#endTerm(), validUntil - performance.now());
    if (this.#term) return;
    this.#term = new AbortController();
    const { signal } = this.#term;
    this.#isLeader.value = 1;
    this.#terms.value++;
    log.info({ identity }, 'leading');
    onLead({ signal, holds: () => !signal.aborted && performance.now() < this.#validUntil });
  }

  #endTerm(): void {
    clearTimeout(this.#expiry);
    if (!this.#term) return;
    this.#term.abort();
    this.#term = undefined;
    this.#isLeader.value = 0;
    this.#parts.log.info({ identity: this.#parts.identity }, 'no longer leading');
  }

  async #release(options: CallOptions): Promise<void> {
    const lease = await this.#read(options);
    const { holderIdentity, ...rest } = specOf(lease);
    if (lease && holderIdentity === this.#parts.identity)
      await this.#parts.client.replace(LEASE, { ...lease, spec: rest }, options);
  }
}

import type { Logger } from '../../../base/logger.ts';
import { describeFault } from '../../../base/problem.ts';
import { validateWithDefaults } from '../../../base/validate.ts';
import { healthCheckSchema } from '../../../model/health-check.ts';
import type { Upstream } from '../../../model/upstream.ts';
import type { Failure } from '../../io/transport.ts';
import type { Endpoints } from '../endpoints.ts';
import type { Node } from '../node.ts';
import type { HealthMonitor } from './monitor.ts';
import { type Checks, isHealthy, nextState, type Result, type Rules, resultOfStatus } from './node-state.ts';
import { parseHeaderLine, probe } from './probe.ts';
import { SharedHealth } from './shared-health.ts';

/** How long a lease outlasts a probe's timeout, in milliseconds. */
const LEASE_MARGIN = 2000;
const RESULT_OF_FAILURE = {
  connect: 'tcp_failure',
  reset: 'tcp_failure',
  protocol: 'http_failure',
  timeout: 'timeout_failure',
} as const satisfies Record<Failure['kind'], Result>;

/** What a checker needs of the upstream's current version. */
export interface Checked {
  readonly config: Upstream;
  readonly nodes: readonly Node[];
  readonly endpoints: Endpoints;
}

function readChecks({ checks }: Upstream): Checks {
  const checked = validateWithDefaults(healthCheckSchema, checks);
  if (checked.ok) return checked.value;
  throw new Error(`checks: ${checked.faults.map(describeFault).join('; ')}`);
}

/** The health checks of one upstream on one thread. */
export class HealthChecker {
  /** When it may next have a probe to send, in milliseconds since 1970. */
  dueAt = 0;
  readonly #monitor: HealthMonitor;
  readonly #shared: SharedHealth;
  readonly #log: Logger;
  /** Probes under way, each with what cancels it. */
  readonly #probes = new Map<string, () => void>();
  #checked: Checked;
  #checks: Checks;
  /** Nodes that are due and wait for their turn. */
  #round: Node[] = [];
  #stamp = Number.NaN;
  #hasHealthy = true;
  #hasSeenRequest = false;

  constructor(id: string, checked: Checked, monitor: HealthMonitor, log: Logger) {
    this.#monitor = monitor;
    this.#shared = new SharedHealth(monitor.counters, id);
    this.#log = log.child({ upstream: id });
    this.#checked = checked;
    this.#checks = readChecks(checked.config);
    this.#warnOfBadHeaders();
    monitor.add(this);
  }

  get type(): Checks['active']['type'] {
    return this.#checks.active.type;
  }

  update(checked: Checked): void {
    const previous = this.#checked;
    this.#checked = checked;
    if (checked.config !== previous.config) {
      this.#checks = readChecks(checked.config);
      this.#warnOfBadHeaders();
    }
    const kept = new Set(checked.nodes.map((node) => this.#shared.keyOf(node)));
    this.#forget(previous.nodes.filter((node) => !kept.has(this.#shared.keyOf(node))));
    this.#round = [];
    this.#stamp = Number.NaN;
    this.dueAt = 0;
  }

  /** Brings each node's `isHealthy` up to date. False if no node that could serve is healthy. */
  refresh(): boolean {
    const { stamp } = this.#shared;
    if (stamp === this.#stamp) return this.#hasHealthy;
    const { nodes } = this.#checked;
    for (const node of nodes) node.isHealthy = isHealthy(this.stateOf(node));
    this.#stamp = stamp;
    this.#hasHealthy = nodes.some((node) => node.isHealthy && node.weight > 0);
    return this.#hasHealthy;
  }

  stateOf(node: Node): number {
    return this.#shared.read(node).state;
  }

  /** The passive check. */
  observe(node: Node, outcome: number | Failure): void {
    const { passive } = this.#checks;
    if (passive === undefined) return;
    if (!this.#hasSeenRequest) {
      this.#hasSeenRequest = true;
      // In APISIX the first request only starts the checks, so it alone never hands traffic to a standby.
      if (this.#checked.nodes.some(({ weight }) => weight === 0)) return;
    }
    const isReply = typeof outcome === 'number';
    const result = isReply ? resultOfStatus(outcome, passive) : RESULT_OF_FAILURE[outcome.kind];
    if (result === undefined) return;
    // A request may outlast its node, which must not leave a mark on the next one at that address.
    if (result !== 'success' && !this.#checked.nodes.some(({ address }) => address === node.address)) return;
    this.#record(node, result, passive, isReply ? `status ${outcome}` : outcome.cause);
  }

  /** Probes the nodes that are due, unless another thread is at it. */
  probeDue(now: number): void {
    const { healthy, unhealthy } = this.#checks.active;
    const isLeased = this.#shared.lease(this.#leaseTime);
    // Another thread may turn a node unhealthy, and so change its interval.
    this.dueAt = now + Math.min(healthy.interval, unhealthy.interval, 1) * 1000;
    if (!isLeased || this.#round.length > 0) {
      if (isLeased) this.#startProbes();
      return;
    }
    for (const node of this.#checked.nodes) {
      const { state, probedAt } = this.#shared.read(node);
      // A time in the future means that the clock was set back.
      const dueAt = probedAt > Date.now() ? now : probedAt + (isHealthy(state) ? healthy : unhealthy).interval * 1000;
      if (dueAt > now) this.dueAt = Math.min(this.dueAt, dueAt);
      else if (!this.#probes.has(this.#shared.keyOf(node))) this.#round.push(node);
    }
    this.#startProbes();
  }

  /** With `isRemoved`, the checks are gone from the configuration, and not just from this thread. */
  close(isRemoved: boolean): void {
    this.#monitor.delete(this);
    for (const key of this.#probes.keys()) this.#endProbe(key);
    if (isRemoved) this.#forget(this.#checked.nodes);
    this.#shared.release();
  }

  get #leaseTime(): number {
    return this.#checks.active.timeout * 1000 + LEASE_MARGIN;
  }

  #startProbes(): void {
    while (this.#probes.size < this.#checks.active.concurrency && this.#round.length > 0) {
      if (!this.#monitor.hasRoom) {
        // The lease may pass to another thread meanwhile, so the round is drawn up again.
        this.#round = [];
        this.dueAt = 0;
      } else if (!this.#shared.lease(this.#leaseTime)) {
        this.#round = [];
      }
      const node = this.#round.shift();
      if (node !== undefined) this.#probe(node);
    }
    if (this.#probes.size === 0) this.#shared.release();
  }

  #probe(node: Node): void {
    const { active } = this.#checks;
    const { config, endpoints } = this.#checked;
    const key = this.#shared.keyOf(node);
    const identity = active.type === 'https' ? endpoints.identity : undefined;
    // An upstream whose certificate is missing takes no requests either.
    if (typeof identity === 'string' || this.#probes.has(key)) return;
    const cancel = probe(
      { transport: this.#monitor.transport, active, upstream: config, node, identity },
      (result, cause) => {
        this.#endProbe(key);
        this.#record(node, result, active, cause, true);
        this.#startProbes();
      },
    );
    this.#probes.set(key, cancel);
    this.#monitor.probes++;
  }

  #endProbe(key: string): void {
    this.#probes.get(key)?.();
    if (this.#probes.delete(key)) this.#monitor.probes--;
  }

  #record(node: Node, result: Result | undefined, rules: Rules, cause: string, isProbe = false): void {
    const next = (state: number): number => (result === undefined ? state : nextState(state, result, rules));
    const [before, after] = this.#shared.change(node, isProbe, next);
    if (isHealthy(before) === isHealthy(after)) return;
    this.#shared.restamp();
    const fields = { node: node.address, check: isProbe ? 'active' : 'passive', cause };
    if (isHealthy(after)) this.#log.info(fields, 'a node is healthy again');
    else this.#log.warn(fields, 'a node is unhealthy');
  }

  #forget(nodes: readonly Node[]): void {
    for (const node of nodes) {
      this.#endProbe(this.#shared.keyOf(node));
      this.#shared.forget(node);
    }
    if (nodes.length > 0) this.#shared.restamp();
  }

  #warnOfBadHeaders(): void {
    for (const [index, line] of this.#checks.active.req_headers?.entries() ?? []) {
      const field = `checks.active.req_headers[${index}]`;
      if (!parseHeaderLine(line)) this.#log.warn({ field }, 'a header is not "Name: value", so probes leave it out');
    }
  }
}

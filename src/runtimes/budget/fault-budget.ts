// Keeps Lua and Wasm that fail or dawdle, over and over, from taking the thread away from other routes.
import { type Context, type Logger, type Metrics, RequestState } from '../../sdk/index.ts';
import { Debt } from './debt.ts';

/** docs/bounds.md states these. */
export const BUDGET = {
  /** Running time that costs nothing: for a request, and besides for each piece and each MiB of a filtered body. */
  freeMs: { request: 5, piece: 0.2, mebibyte: 64 },
  /** The share of a thread that can be taken for ever, by faults and by all running time that is not free. */
  share: { script: { faults: 0.2, running: 0.4 }, namespace: { faults: 0.25, running: 0.5 } },
  /** The debt past which a script is suspended. A namespace keeps a reserve for its scripts that were always quick. */
  mostDebtMs: { script: 1000, namespace: 1500, reserve: 2500 },
  longestQuickRunMs: 50,
  /** On a busy machine a fault holds the thread for longer than it runs. So much of that counts, and no more. */
  mostFaultDelayMs: 400,
} as const;

/** One stretch for which a script held the thread. */
export interface Run {
  /** By `performance.now`. */
  readonly startedAt: number;
  /** By the thread's clock. For a fault, with the cost of recovering from it. */
  readonly ms: number;
  /** It trapped, or ran out of time or memory. */
  readonly isFault: boolean;
  readonly request?: Context;
  /** The size of the piece of a body that it was given. */
  readonly bodyBytes?: number;
}

export interface BudgetHolder {
  /** That of the object which holds the script, or which configures the plugin. */
  readonly namespace: string;
  /** Names the script in the log. */
  readonly script: string;
  readonly log: Logger;
  readonly metrics: Metrics;
}

class Account {
  readonly #faults: Debt;
  readonly #running: Debt;

  constructor(share: { faults: number; running: number }) {
    this.#faults = new Debt(share.faults);
    this.#running = new Debt(share.running);
  }

  get owedMs(): number {
    const now = performance.now();
    return Math.max(this.#faults.owedAt(now), this.#running.owedAt(now));
  }

  charge(ms: number, { startedAt, isFault }: Run): void {
    this.#faults.add(isFault ? ms : 0, startedAt);
    this.#running.add(ms, startedAt);
  }
}

/** The namespaces that are in debt to each engine, which is known by its metrics. They outlive any edit. */
const debtors = new WeakMap<Metrics, Map<string, Account>>();
/** What a request's latest namespace has left of its free time. Many short runs must not each be free. */
const allowances = new RequestState<{ namespace: string; leftMs: number }>();

const SUSPENSIONS = {
  name: 'portico_script_suspensions_total',
  help: 'Times that a Lua or Wasm script was suspended, by the budget that was spent.',
  labels: ['namespace', 'budget'],
};
const REFUSALS = {
  name: 'portico_script_refusals_total',
  help: 'Calls that were refused because their Lua or Wasm script was suspended.',
  labels: ['namespace'],
};

function delayOf({ startedAt, ms }: Run): number {
  return Math.min(Math.max(0, performance.now() - startedAt - ms), BUDGET.mostFaultDelayMs);
}

/** One for each use of a script on a thread. An edit makes a new one. */
export class FaultBudget {
  readonly #holder: BudgetHolder;
  readonly #debtors: Map<string, Account>;
  #account: Account | undefined = undefined;
  #record: 'none' | 'quick' | 'costly' = 'none';
  #isSuspended = false;

  constructor(holder: BudgetHolder) {
    this.#holder = holder;
    this.#debtors = debtors.get(holder.metrics) ?? new Map();
    debtors.set(holder.metrics, this.#debtors);
  }

  get isSpent(): boolean {
    return this.#spentBudget() !== undefined;
  }

  /** False, which is logged and counted, if the script must not run. The caller must then fail closed. */
  admit(request?: Context): boolean {
    const budget = this.#spentBudget();
    const wasSuspended = this.#isSuspended;
    this.#isSuspended = budget !== undefined;
    if (budget === undefined) return true;
    const { namespace, script, log, metrics } = this.#holder;
    metrics.counter(REFUSALS).series(namespace).value++;
    if (wasSuspended) return false;
    metrics.counter(SUSPENSIONS).series(namespace, budget).value++;
    const fields = { namespace, script, budget, route: request?.route?.id, host: request?.request.host };
    log.warn(fields, 'a script has taken too much time, so it is suspended and its requests get 503');
    return false;
  }

  charge(run: Run): void {
    if (run.isFault || run.ms > BUDGET.longestQuickRunMs) this.#record = 'costly';
    else if (this.#record === 'none') this.#record = 'quick';
    const ms = run.isFault ? run.ms + delayOf(run) : this.#beyondFree(run);
    if (ms <= 0) return;
    this.#account ??= new Account(BUDGET.share.script);
    this.#account.charge(ms, run);
    this.#namespaceAccount().charge(ms, run);
  }

  #spentBudget(): 'script' | 'namespace' | undefined {
    const { script, namespace, reserve } = BUDGET.mostDebtMs;
    if (this.#account !== undefined && this.#account.owedMs > script) return 'script';
    const owedMs = this.#debtors.get(this.#holder.namespace)?.owedMs ?? 0;
    return owedMs > (this.#record === 'quick' ? reserve : namespace) ? 'namespace' : undefined;
  }

  #beyondFree({ ms, request, bodyBytes }: Run): number {
    const { freeMs } = BUDGET;
    const due = bodyBytes === undefined ? ms : ms - freeMs.piece - (bodyBytes / 2 ** 20) * freeMs.mebibyte;
    if (due <= 0 || request === undefined) return due;
    const { namespace } = this.#holder;
    let outermost = request;
    while (outermost.outer) outermost = outermost.outer;
    let allowance = allowances.get(outermost);
    if (allowance?.namespace !== namespace) {
      allowance = { namespace, leftMs: freeMs.request };
      allowances.set(outermost, allowance);
    }
    const free = Math.min(due, allowance.leftMs);
    allowance.leftMs -= free;
    return due - free;
  }

  #namespaceAccount(): Account {
    const known = this.#debtors.get(this.#holder.namespace);
    if (known) return known;
    // A thread has too little time to keep many in debt, which bounds the map.
    for (const [name, account] of this.#debtors) if (account.owedMs === 0) this.#debtors.delete(name);
    const account = new Account(BUDGET.share.namespace);
    this.#debtors.set(this.#holder.namespace, account);
    return account;
  }
}

// Whose code shares a VM: that of one namespace, or that of the operator's plugin directory.
import { ReplyError } from '../../sdk/index.ts';
import { afterSubject, type HostFunctions, type Subject } from './call.ts';
import { prelude } from './library/index.ts';
import { type Limits, Vm } from './vm/vm.ts';

const MIB = 1024 * 1024;
const TENANT_LIMITS: Limits = { runMs: 250, memoryBytes: 64 * MIB };
const OPERATOR_LIMITS: Limits = { runMs: 1000, memoryBytes: 256 * MIB };
const MOST_TENANT_VMS = 64;

export interface Owner {
  /** A namespace, or the plugin directory. */
  readonly name: string;
  readonly isOperator: boolean;
  /** What its code may ask for beyond what all code may. */
  readonly privileged?: HostFunctions;
}

/** A VM, and all that must end with it. */
export class Realm {
  readonly vm: Vm;
  readonly owner: Owner;
  /** The slot of each program that is loaded here, by the program's id. */
  readonly programs = new Map<number, number>();
  /** Each pending timer, and the id of the program that set it. */
  readonly timers = new Map<NodeJS.Timeout, number>();
  runningTimers = 0;
  timersRestUntil = 0;
  lastUsed = 0;
  readonly #requests = new Map<Subject, number>();

  constructor(owner: Owner, onEnd: () => void) {
    this.owner = owner;
    this.vm = new Vm(prelude(), owner.isOperator ? OPERATOR_LIMITS : TENANT_LIMITS, () => {
      for (const timer of this.timers.keys()) clearTimeout(timer);
      this.timers.clear();
      onEnd();
    });
  }

  get isIdle(): boolean {
    return this.#requests.size === 0 && !this.vm.isBusy;
  }

  /** Where Lua keeps `ngx.ctx` and `ctx` until the request is over. */
  slotFor(ctx: Subject): number {
    const known = this.#requests.get(ctx);
    if (known !== undefined) return known;
    const slot = this.vm.newSlot();
    this.#requests.set(ctx, slot);
    afterSubject(ctx, () => {
      this.#requests.delete(ctx);
      this.vm.forget(slot);
    });
    if (!this.#requests.has(ctx)) throw new Error('the request is over');
    return slot;
  }

  unload(programId: number): void {
    const slot = this.programs.get(programId);
    if (slot === undefined) return;
    this.programs.delete(programId);
    this.vm.forget(slot);
    for (const [timer, setBy] of this.timers) {
      if (setBy !== programId) continue;
      clearTimeout(timer);
      this.timers.delete(timer);
    }
    if (this.programs.size === 0 && !this.vm.isBusy) this.vm.end('its code is no longer in use');
  }
}

const tenants = new Map<string, Realm>();
const operators = new Map<string, Realm>();
let uses = 0;

function makeRoom(): void {
  const [oldest] = [...tenants.values()].filter((realm) => realm.isIdle).sort((a, b) => a.lastUsed - b.lastUsed);
  if (!oldest) throw new ReplyError(503, `Lua is already running for ${MOST_TENANT_VMS} namespaces`);
  oldest.vm.end('it was evicted for another namespace');
}

export function runningRealm({ name, isOperator }: Owner): Realm | undefined {
  return (isOperator ? operators : tenants).get(name);
}

/** The running VMs of the plugin directories. */
export const operatorRealms = (): Realm[] => [...operators.values()];

/** Starts a VM if the owner has none. */
export function realmOf(owner: Owner): Realm {
  let realm = runningRealm(owner);
  if (realm === undefined) {
    if (!owner.isOperator && tenants.size >= MOST_TENANT_VMS) makeRoom();
    const realms = owner.isOperator ? operators : tenants;
    realm = new Realm(owner, () => realms.delete(owner.name));
    realms.set(owner.name, realm);
  }
  realm.lastUsed = ++uses;
  return realm;
}

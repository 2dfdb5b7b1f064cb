import type { Context } from '../../sdk/index.ts';
import { LIMITS } from './limits.ts';
import type { PluginContext } from './plugin-context.ts';
import type { Vm } from './vm.ts';

/** What plugin contexts and HTTP contexts share: an id, and the steps by which the guest lets go of one. */
export abstract class GuestContext {
  readonly vm: Vm;
  readonly id: number;
  /** HTTP calls and child contexts. SDKs fail if a context is deleted under them, so closing waits for these. */
  protected holds = 0;
  #state: 'open' | 'closing' | 'awaiting proxy_done' | 'deleted' = 'open';
  #deadline: NodeJS.Timeout | undefined = undefined;

  constructor(vm: Vm) {
    this.vm = vm;
    this.id = vm.register(this);
  }

  abstract readonly plugin: PluginContext;
  /** The request that it works for. */
  abstract readonly ctx: Context | undefined;
  /** The guest failed while it worked for this context. */
  abstract fail(): void;
  /** Tells the guest that the context is gone. */
  protected abstract delete(): void;

  get isOpen(): boolean {
    return this.#state === 'open';
  }

  get isDeleted(): boolean {
    return this.#state === 'deleted';
  }

  hold(): void {
    this.holds++;
  }

  release(): void {
    if (--this.holds === 0 && this.#state === 'closing') this.#askGuest();
  }

  close(): void {
    if (!this.isOpen) return;
    this.#state = 'closing';
    if (this.holds === 0) this.#askGuest();
    if (!this.isDeleted) this.#deadline = setTimeout(() => this.#finish(), LIMITS.waitMs).unref();
  }

  /** `proxy_done`. False if the context was not waiting for it. */
  done(): boolean {
    if (this.#state !== 'awaiting proxy_done') return false;
    // The guest is running now, and must not be entered again.
    queueMicrotask(() => this.#finish());
    return true;
  }

  #askGuest(): void {
    this.#state = 'awaiting proxy_done';
    if (this.vm.run(this, 'proxy_on_done', [this.id]) !== 0) this.#finish();
  }

  #finish(): void {
    if (this.isDeleted) return;
    this.#state = 'deleted';
    clearTimeout(this.#deadline);
    this.delete();
    this.vm.unregister(this);
  }
}

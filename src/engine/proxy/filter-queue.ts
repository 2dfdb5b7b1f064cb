import type { Context } from '../../sdk/context.ts';
import type { Awaitable, BodyFilter } from '../../sdk/phases.ts';
import type { Step } from '../plugins/chain.ts';

const NOTHING = Buffer.alloc(0);

export interface FilterOutput {
  emit(chunk: Buffer, last: boolean): void;
  /** The queue was busy and has emptied. */
  onIdle(): void;
  onStepError(error: unknown, plugin: string): void;
}

/** Takes a reply's body through the body filters in order, and holds what arrives while an async filter works. */
export class FilterQueue {
  /** While set, the producer should pause. */
  isBusy = true;
  readonly #ctx: Context;
  readonly #output: FilterOutput;
  readonly #chunks: Buffer[] = [];
  #filters: readonly Step<BodyFilter>[] = [];
  #isEnded = false;
  #isStopped = false;

  constructor(ctx: Context, output: FilterOutput) {
    this.#ctx = ctx;
    this.#output = output;
  }

  /** Nothing moves until the header filters are done and this is called. */
  open(filters: readonly Step<BodyFilter>[]): void {
    this.#filters = filters;
    this.#proceed();
  }

  push(chunk: Buffer | undefined, last: boolean): void {
    this.#chunks.push(chunk ?? NOTHING);
    this.#isEnded = last;
    this.#pump();
  }

  stop(): void {
    this.#isStopped = true;
  }

  #proceed(): void {
    this.isBusy = false;
    this.#pump();
    if (!this.isBusy && !this.#isStopped) this.#output.onIdle();
  }

  #pump(): void {
    while (!this.isBusy && !this.#isStopped) {
      const chunk = this.#chunks.shift();
      if (chunk === undefined) return;
      const pending = this.#filter(chunk, this.#isEnded && this.#chunks.length === 0, 0);
      if (pending === undefined) continue;
      this.isBusy = true;
      void pending.then(() => this.#proceed());
    }
  }

  #filter(input: Buffer, last: boolean, from: number): Promise<void> | undefined {
    let chunk = input;
    for (let at = from; !this.#isStopped; at++) {
      const step = this.#filters[at];
      if (step === undefined) {
        this.#output.emit(chunk, last);
        break;
      }
      if (chunk.length === 0 && !last) break;
      try {
        const result: Awaitable<unknown> = step.run(this.#ctx, chunk, last);
        if (result instanceof Promise) return this.#filterLater(result, chunk, last, at);
        chunk = outcomeOf(result, chunk);
      } catch (error) {
        this.#fail(step.plugin, error);
      }
    }
    return undefined;
  }

  #filterLater(result: Promise<unknown>, chunk: Buffer, last: boolean, at: number): Promise<void> {
    return result
      .then((value) => this.#filter(outcomeOf(value, chunk), last, at + 1))
      .catch((error: unknown) => this.#fail(this.#filters[at]?.plugin ?? '', error));
  }

  #fail(plugin: string, error: unknown): void {
    if (this.#isStopped) return;
    this.#isStopped = true;
    this.#output.onStepError(error, plugin);
  }
}

function outcomeOf(result: unknown, unchanged: Buffer): Buffer {
  if (result === undefined) return unchanged;
  if (Buffer.isBuffer(result)) return result;
  throw new TypeError('a body filter must return a Buffer or nothing');
}

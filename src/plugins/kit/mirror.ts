import { setMaxListeners } from 'node:events';
import { Transform } from 'node:stream';
import { finished } from 'node:stream/promises';
import {
  type Context,
  type Family,
  type GatewayView,
  type HeaderList,
  type Logger,
  messageOf,
  type PluginScope,
  type Tally,
} from '../../sdk/index.ts';
import { HeldBody, type SideRequest, sendThrough } from '../../sdk/internal.ts';

import { nameClient } from './client-address.ts';
import { NOT_COPIED } from './header-names.ts';

type Copy = Omit<SideRequest, 'signal'>;
export type CopyHead = Omit<Copy, 'body'>;

const LONGEST_BODY = 8 * 1024 * 1024;
const MOST_HELD_BYTES = 64 * 1024 * 1024;
const MOST_COPIES = 256;
const CLOSING_GRACE_MS = 1000;

/** The bodies of all mirrors on this thread. */
let heldBytes = 0;

/** The request's headers as a backend would get them. */
export function headersForCopy(ctx: Context): HeaderList {
  const { request, proxy } = ctx;
  const headers = request.headers.clone();
  for (const name of NOT_COPIED) headers.delete(name);
  if (proxy.host !== undefined) headers.set('Host', proxy.host);
  nameClient(ctx, headers);
  return headers;
}

/** Sends copies of requests. A copy that would pass a bound is dropped, and nothing ever waits for one. */
export class Mirror {
  readonly #gateway: GatewayView;
  readonly #closing = new AbortController();
  readonly #log: Logger;
  readonly #outcomes: Family<Tally>;
  readonly #sending = new Set<Promise<void>>();

  constructor({ gateway, log, metrics, key }: PluginScope) {
    setMaxListeners(MOST_COPIES, this.#closing.signal);
    this.#gateway = gateway;
    this.#log = log.child({ owner: key });
    this.#outcomes = metrics.counter({
      name: 'portico_mirror_copies_total',
      help: 'Copies of requests that were sent to a mirror, failed to be sent, or were dropped at a bound.',
      labels: ['outcome'],
    });
  }

  copy(ctx: Context, head: CopyHead, hasBody = true): void {
    const { request } = ctx;
    if (!hasBody) this.#send(ctx, { ...head, body: undefined });
    else if (!request.hasBody || request.body) this.#send(ctx, { ...head, body: request.body });
    else if (this.#hasRoomFor(Number(request.headers.get('content-length') ?? 0))) this.#sendOnceRead(ctx, head);
    else this.#count('dropped');
  }

  async close(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const grace = new Promise((resolve) => {
      timer = setTimeout(resolve, CLOSING_GRACE_MS);
    });
    await Promise.race([Promise.all(this.#sending), grace]);
    clearTimeout(timer);
    this.#closing.abort();
  }

  #hasRoomFor(bytes: number): boolean {
    return this.#sending.size < MOST_COPIES && bytes <= LONGEST_BODY && heldBytes + bytes <= MOST_HELD_BYTES;
  }

  /** Keeps the body as it streams to the backend. */
  #sendOnceRead(ctx: Context, head: CopyHead): void {
    let held: HeldBody | undefined = new HeldBody(ctx.chargeBody());
    const letGo = (): void => {
      heldBytes -= held?.length ?? 0;
      held?.release();
      held = undefined;
    };
    const drop = (): void => {
      if (held) this.#count('dropped');
      letGo();
    };
    const tee = new Transform({
      transform(chunk: Buffer, _encoding, done): void {
        const fits = (held?.length ?? 0) + chunk.length <= LONGEST_BODY && heldBytes + chunk.length <= MOST_HELD_BYTES;
        if (fits && held?.tryAdd(chunk)) heldBytes += chunk.length;
        else drop();
        done(null, chunk);
      },
      flush: (done): void => {
        const body = held?.bytes();
        letGo();
        if (body) this.#send(ctx, { ...head, body });
        done();
      },
    });
    ctx.request.transformBody(tee, true);
    ctx.defer(drop);
  }

  #send(ctx: Context, copy: Copy): void {
    const size = copy.body?.length ?? 0;
    const charge = ctx.chargeBody('until-released');
    if (!this.#hasRoomFor(size) || !charge.tryHold(size)) {
      this.#count('dropped');
      return;
    }
    heldBytes += size;
    const onFailure = (error: unknown): void => {
      this.#count('failed');
      this.#log.warn({ cause: messageOf(error) }, 'a copy could not be mirrored');
    };
    const sending: Promise<void> = sendThrough(this.#gateway, { ...copy, signal: this.#closing.signal })
      .then(({ body }) => finished(body.resume()))
      .then(() => this.#count('sent'), onFailure)
      .finally(() => {
        heldBytes -= size;
        charge.release();
        this.#sending.delete(sending);
      });
    this.#sending.add(sending);
  }

  #count(outcome: 'sent' | 'failed' | 'dropped'): void {
    this.#outcomes.series(outcome).value++;
  }
}

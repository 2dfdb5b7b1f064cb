import type { HeaderList } from '../../sdk/headers.ts';
import { HeldBody } from '../../sdk/held-body.ts';
import { ReplyError } from '../../sdk/reply.ts';
import type { Charge } from '../body-budget.ts';
import type { BodySink, BodySource } from '../io/body.ts';
import { reuse } from '../io/spare-buffers.ts';

export const tooLarge = (): ReplyError => new ReplyError(413, '413 Request Entity Too Large');

/** Made once, since every streamed request ends with it and a stack trace is costly. */
const CUT_SHORT = new ReplyError(400, 'the request body was cut short');

/** The request that pays for what is kept of a body. */
export interface BodyOwner {
  chargeBody(): Charge;
}

interface BodyReader {
  /** A chunk, the end or a failure has arrived. False asks for no more until `pull`. */
  onArrival(): boolean;
}

/** A request body that is still arriving. It is read only on demand, and can be read again while its start is kept. */
export class StreamedBody implements BodySink {
  bytes = 0;
  limit: number = Number.POSITIVE_INFINITY;
  state: 'unread' | 'arriving' | 'ended' = 'unread';
  trailers: HeaderList | undefined = undefined;
  failure: Error | undefined = undefined;
  /** An upload has begun to read it. */
  isTaken = false;
  reader: BodyReader | undefined = undefined;
  readonly #source: BodySource;
  readonly #owner: BodyOwner | undefined;
  readonly #client: { inviteBody(): void } | undefined;
  #charge: Charge | undefined = undefined;
  #chunks: Buffer[] = [];
  /** How many chunks from the start have been let go. */
  #dropped = 0;
  #arrival: Promise<void> | undefined = undefined;

  constructor(source: BodySource, owner?: BodyOwner, client?: { inviteBody(): void }) {
    this.#source = source;
    this.#owner = owner;
    this.#client = client;
  }

  get isReplayable(): boolean {
    return this.#dropped === 0;
  }

  /** How many chunks have arrived. */
  get count(): number {
    return this.#dropped + this.#chunks.length;
  }

  /** An upload takes over. A plugin that is still collecting the body gets none. */
  handTo(upload: BodyReader): void {
    this.isTaken = true;
    this.reader?.onArrival();
    this.reader = upload;
  }

  /** Asks the source for more. The reader may hear of it before this returns. */
  pull(): void {
    if (this.state === 'unread') {
      this.state = 'arriving';
      this.#client?.inviteBody();
      this.#source.start(this);
    } else {
      this.#source.resume();
    }
  }

  onBodyData(chunk: Buffer): boolean {
    this.#add(chunk);
    return this.reader?.onArrival() ?? false;
  }

  onBodyEnd(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    if (chunk !== undefined) this.#add(chunk);
    this.state = 'ended';
    this.trailers = trailers;
    this.reader?.onArrival();
  }

  onBodyError(error: Error): void {
    this.failure ??= error;
    this.reader?.onArrival();
  }

  /** The chunk at `index`. It is kept for another attempt while the body is within `keptBytes` and the budget. */
  take(index: number, keptBytes: number): Buffer | undefined {
    const chunk = this.#chunks[index - this.#dropped];
    if (chunk === undefined) return undefined;
    if (this.isReplayable && this.bytes <= keptBytes && this.#openCharge()?.tryHold(this.#cost) !== false) return chunk;
    for (; this.#dropped <= index; this.#dropped++) this.#chunks.shift();
    if (this.#chunks.length === 0) this.#charge?.release();
    return chunk;
  }

  /** The backend's side is done with a chunk that was taken. One that a plugin supplied may still be in use there. */
  onSent(chunk: Buffer): void {
    if (this.#client !== undefined && !this.isReplayable) reuse(chunk);
  }

  /** The whole body, or `undefined` once it has passed `most` bytes. If the budget refuses it, it can still stream. */
  async collect(most: number, silence: number, declared = 0): Promise<Buffer | undefined> {
    const charge = this.#openCharge();
    charge?.checkRoomFor(declared);
    const timer = setTimeout(() => this.onBodyError(new ReplyError(408, '408 Request Timeout')), silence);
    try {
      while (this.state !== 'ended' && this.bytes <= most && this.failure === undefined) {
        await this.#nextArrival();
        if (this.isTaken) return undefined;
        if (this.failure === undefined) charge?.hold(this.#cost);
        timer.refresh();
      }
    } finally {
      clearTimeout(timer);
    }
    if (this.failure !== undefined) throw this.failure;
    if (this.bytes > most) return undefined;
    const whole = Buffer.concat(this.#chunks);
    this.#chunks = whole.length > 0 ? [whole] : [];
    charge?.hold(whole.length);
    return whole;
  }

  /** Lets go of a body that was collected and is no longer needed. */
  release(): void {
    this.#chunks = [];
    this.#charge?.release();
  }

  /** The request is over. What is still to come is dropped. */
  discard(): void {
    this.#chunks = [];
    this.#source.discard();
    this.onBodyError(CUT_SHORT);
  }

  /** One promise for all who wait, since two plugins may collect at once. */
  #nextArrival(): Promise<void> {
    this.#arrival ??= new Promise<void>((resolve) => {
      this.reader = {
        onArrival: (): boolean => {
          resolve();
          return false;
        },
      };
      this.pull();
    }).then(() => {
      this.#arrival = undefined;
    });
    return this.#arrival;
  }

  #add(chunk: Buffer): void {
    this.bytes += chunk.length;
    if (this.bytes > this.limit) this.failure ??= tooLarge();
    else this.#chunks.push(chunk);
  }

  get #cost(): number {
    return HeldBody.costOf(this.bytes, this.#chunks.length);
  }

  #openCharge(): Charge | undefined {
    this.#charge ??= this.#owner?.chargeBody();
    return this.#charge;
  }
}

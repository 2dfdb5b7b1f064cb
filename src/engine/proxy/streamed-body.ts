import { Readable } from 'node:stream';
import { HeldBody } from '../../sdk/held-body.ts';
import { ReplyError } from '../../sdk/reply.ts';
import type { Charge } from '../body-budget.ts';

export const tooLarge = (): ReplyError => new ReplyError(413, '413 Request Entity Too Large');

/** Made once, since every streamed request ends with it and a stack trace is costly. */
const CUT_SHORT = new ReplyError(400, 'the request body was cut short');
const PIECE_BYTES = 64 * 1024;

export function* piecesOf(body: Buffer): Generator<Buffer> {
  for (let at = 0; at < body.length; at += PIECE_BYTES) yield body.subarray(at, at + PIECE_BYTES);
}

/** What an upload is waiting for. `backend-replying` follows its end. */
export type UploadState = 'client-sending' | 'backend-reading' | 'backend-replying';

/** Hears how an upload is going, so that a timeout blames the side that is late. */
export interface UploadWatcher {
  /** The reply has begun, so the body will not be sent again. */
  readonly isAnswered: boolean;
  onUpload(state: UploadState): void;
  onUploadFailed(error: Error): void;
}

/** The request that pays for what is kept of a body. */
export interface BodyOwner {
  chargeBody(): Charge;
}

/** A request body that is still arriving. It is read only on demand, and can be read again while its start is kept. */
export class StreamedBody {
  bytes = 0;
  limit: number = Number.POSITIVE_INFINITY;
  /** A stream has begun to read it. */
  isTaken = false;
  readonly #source: Readable;
  readonly #owner: BodyOwner | undefined;
  readonly #invite: (() => void) | undefined;
  #charge: Charge | undefined;
  #chunks: Buffer[] = [];
  /** How many chunks from the start have been let go. */
  #dropped = 0;
  #isListening = false;
  #isEnded = false;
  #isDiscarded = false;
  #failure: Error | undefined;
  #arrival: Promise<void> | undefined;
  #wake: (() => void) | undefined;

  constructor(source: Readable, owner: BodyOwner | undefined, invite?: () => void) {
    this.#owner = owner;
    this.#source = source;
    this.#invite = invite;
    source.on('error', (error) => this.#fail(error));
  }

  get isReplayable(): boolean {
    return this.#dropped === 0;
  }

  /** The whole body, or `undefined` once it has passed `most` bytes. If the budget refuses it, it can still stream. */
  async collect(most: number, silence: number, declared = 0): Promise<Buffer | undefined> {
    const charge = this.#openCharge();
    charge?.checkRoomFor(declared);
    const timer = setTimeout(() => this.#fail(new ReplyError(408, '408 Request Timeout')), silence);
    try {
      while (!this.#isEnded && this.bytes <= most) {
        await this.#more();
        charge?.hold(this.#cost);
        timer.refresh();
      }
    } finally {
      clearTimeout(timer);
    }
    if (this.bytes > most) return undefined;
    const whole = Buffer.concat(this.#chunks);
    this.#chunks = [whole];
    charge?.hold(whole.length);
    return whole;
  }

  /** The body from its start. Destroying the stream leaves the client's connection alone. */
  open(keptBytes: number, watcher?: UploadWatcher): Readable {
    let index = 0;
    const feed = async (): Promise<void> => {
      this.isTaken = true;
      while (index >= this.#dropped + this.#chunks.length && !this.#isEnded && !stream.destroyed) {
        watcher?.onUpload('client-sending');
        await this.#more();
      }
      if (stream.destroyed) return;
      const chunk = this.#chunks[index++ - this.#dropped];
      if (this.bytes > keptBytes || watcher?.isAnswered || !this.#mayKeepStart()) {
        this.#dropped += this.#chunks.splice(0, index - this.#dropped).length;
        if (this.#chunks.length === 0) this.#charge?.release();
      }
      watcher?.onUpload(chunk === undefined ? 'backend-replying' : 'backend-reading');
      stream.push(chunk ?? null);
    };
    const fail = (error: Error): void => {
      if (stream.destroyed) return;
      watcher?.onUploadFailed(error);
      stream.destroy(watcher ? undefined : error);
    };
    const stream: Readable = new Readable({ read: () => void feed().catch(fail) });
    return stream.on('error', () => {});
  }

  /** Lets go of a body that was collected and is no longer needed. */
  release(): void {
    this.#chunks = [];
    this.#charge?.release();
  }

  /** The request is over. What is still to come is read and dropped. */
  discard(): void {
    this.#isDiscarded = true;
    this.#chunks = [];
    this.#fail(CUT_SHORT);
    this.#source.resume();
  }

  get #cost(): number {
    return HeldBody.costOf(this.bytes, this.#chunks.length);
  }

  #openCharge(): Charge | undefined {
    this.#charge ??= this.#owner?.chargeBody();
    return this.#charge;
  }

  /** With no room, the upload goes on and only cannot be sent again. */
  #mayKeepStart(): boolean {
    return this.isReplayable && this.#openCharge()?.tryHold(this.#cost) !== false;
  }

  #more(): Promise<void> {
    if (this.#failure) return Promise.reject(this.#failure);
    this.#listen();
    this.#source.resume();
    this.#arrival ??= new Promise<void>((resolve) => {
      this.#wake = resolve;
    }).then(() => {
      this.#arrival = undefined;
      if (this.#failure) throw this.#failure;
    });
    return this.#arrival;
  }

  #listen(): void {
    if (this.#isListening) return;
    this.#isListening = true;
    this.#invite?.();
    this.#source.on('data', (chunk: Buffer) => this.#onChunk(chunk));
    this.#source.on('end', () => {
      this.#isEnded = true;
      this.#wake?.();
    });
  }

  #onChunk(chunk: Buffer): void {
    if (this.#isDiscarded) return;
    this.#source.pause();
    this.bytes += chunk.length;
    if (this.bytes > this.limit) this.#fail(tooLarge());
    else this.#chunks.push(chunk);
    this.#wake?.();
  }

  #fail(error: Error): void {
    this.#failure ??= error;
    this.#wake?.();
  }
}

import { Readable } from 'node:stream';
import { ReplyError } from '../../sdk/reply.ts';

export const tooLarge = (): ReplyError => new ReplyError(413, '413 Request Entity Too Large');

/** Made once, since every streamed request ends with it and a stack trace is costly. */
const CUT_SHORT = new ReplyError(400, 'the request body was cut short');
const PIECE_BYTES = 64 * 1024;

export function* piecesOf(body: Buffer): Generator<Buffer> {
  for (let at = 0; at < body.length; at += PIECE_BYTES) yield body.subarray(at, at + PIECE_BYTES);
}

/** Hears how an upload is going, to tell whose silence a wait is. */
export interface UploadWatcher {
  /** The reply has begun, so the body will not be sent again. */
  readonly isAnswered: boolean;
  onUpload(waitingFor: 'client' | 'backend' | 'reply'): void;
  onUploadFailed(error: Error): void;
}

/** A request body that is still arriving. It is read only on demand, and can be read again while its start is kept. */
export class StreamedBody {
  bytes = 0;
  limit: number = Number.POSITIVE_INFINITY;
  /** A stream has begun to read it. */
  isTaken = false;
  readonly #source: Readable;
  readonly #invite: () => void;
  #chunks: Buffer[] = [];
  /** How many chunks from the start have been let go. */
  #dropped = 0;
  #isListening = false;
  #isEnded = false;
  #isDiscarded = false;
  #failure: Error | undefined;
  #arrival: Promise<void> | undefined;
  #wake: (() => void) | undefined;

  constructor(source: Readable, invite: () => void) {
    this.#source = source;
    this.#invite = invite;
    source.on('error', (error) => this.#fail(error));
  }

  get isReplayable(): boolean {
    return this.#dropped === 0;
  }

  /** The whole body, or `undefined` once it has passed `most` bytes. */
  async collect(most: number, silence: number): Promise<Buffer | undefined> {
    const timer = setTimeout(() => this.#fail(new ReplyError(408, '408 Request Timeout')), silence);
    try {
      while (!this.#isEnded && this.bytes <= most) {
        await this.#more();
        timer.refresh();
      }
    } finally {
      clearTimeout(timer);
    }
    return this.bytes <= most ? Buffer.concat(this.#chunks) : undefined;
  }

  /** The body from its start. Destroying the stream leaves the client's connection alone. */
  open(keptBytes: number, watcher?: UploadWatcher): Readable {
    let index = 0;
    const feed = async (): Promise<void> => {
      this.isTaken = true;
      while (index >= this.#dropped + this.#chunks.length && !this.#isEnded && !stream.destroyed) {
        watcher?.onUpload('client');
        await this.#more();
      }
      if (stream.destroyed) return;
      const chunk = this.#chunks[index++ - this.#dropped];
      if (this.bytes > keptBytes || watcher?.isAnswered)
        this.#dropped += this.#chunks.splice(0, index - this.#dropped).length;
      watcher?.onUpload(chunk === undefined ? 'reply' : 'backend');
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

  /** The request is over. What is still to come is read and dropped. */
  discard(): void {
    this.#isDiscarded = true;
    this.#chunks = [];
    this.#fail(CUT_SHORT);
    this.#source.resume();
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
    this.#invite();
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

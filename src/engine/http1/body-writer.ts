import type { Buffer } from 'node:buffer';
import type { HeaderList } from '../../sdk/headers.ts';
import type { BodySink, BodySource } from '../io/body.ts';
import type { Channel } from './channel.ts';
import { writeChunk, writeLastChunk } from './chunked.ts';
import { CHUNKED, type Framing } from './framing.ts';

/** Writes a request's body to a backend as it arrives. */
export class BodyWriter implements BodySink {
  state: 'sending' | 'sent' | 'stopped' = 'sending';
  readonly #channel: Channel;
  readonly #source: BodySource;
  readonly #framing: Framing;
  readonly #onFailure: (cause: string) => void;
  #size = 0;

  constructor(channel: Channel, source: BodySource, framing: Framing, onFailure: (cause: string) => void) {
    this.#channel = channel;
    this.#source = source;
    this.#framing = framing;
    this.#onFailure = onFailure;
  }

  get hasLetGo(): boolean {
    return this.#channel.outbox.hasLetGo;
  }

  resume(): void {
    if (this.state === 'sending' && this.#channel.writeError === undefined) this.#source.resume();
  }

  stop(): void {
    if (this.state !== 'sending') return;
    this.state = 'stopped';
    this.#source.discard();
  }

  onBodyData(chunk: Buffer): boolean {
    const { outbox } = this.#channel;
    this.#size += chunk.length;
    if (this.#framing === CHUNKED) writeChunk(outbox, chunk);
    // A backend would read the excess as another request.
    else if (this.#size > this.#framing) this.#onFailure("the request's body is longer than it declared");
    else outbox.writeBytes(chunk);
    return !outbox.isFull && this.#channel.writeError === undefined;
  }

  onBodyEnd(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    if (chunk !== undefined) this.onBodyData(chunk);
    if (this.state !== 'sending') return;
    this.state = 'sent';
    if (this.#framing === CHUNKED) writeLastChunk(this.#channel.outbox, trailers);
    else if (this.#size < this.#framing) this.#onFailure("the request's body is shorter than it declared");
  }

  onBodyError(error: Error): void {
    this.#onFailure(`the request's body failed: ${error.message}`);
  }
}

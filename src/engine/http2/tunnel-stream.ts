import type { Buffer } from 'node:buffer';
import { Duplex } from 'node:stream';
import type { BodySink } from '../io/body.ts';
import type { ServerStream } from './server-stream.ts';

/** The stream of an extended CONNECT, as the socket that it stands for. END_STREAM is its FIN. */
export class TunnelStream extends Duplex implements BodySink {
  readonly #stream: ServerStream;
  #isStarted = false;
  #onWritten: (() => void) | undefined = undefined;

  constructor(stream: ServerStream) {
    super();
    this.#stream = stream;
  }

  onBodyData(chunk: Buffer): boolean {
    return this.push(chunk);
  }

  onBodyEnd(chunk: Buffer | undefined): void {
    if (chunk !== undefined) this.push(chunk);
    this.push(null);
  }

  onBodyError(): void {
    this.destroy();
  }

  onDrain(): void {
    const done = this.#onWritten;
    this.#onWritten = undefined;
    done?.();
  }

  override _read(): void {
    const wasStarted = this.#isStarted;
    this.#isStarted = true;
    if (wasStarted) this.#stream.resume();
    else this.#stream.start(this);
  }

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    if (this.#stream.write(chunk)) done();
    else this.#onWritten = done;
  }

  override _final(done: () => void): void {
    this.#stream.end(undefined, undefined);
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    if (this.#stream.isEnding) this.#stream.discard();
    else this.#stream.abort();
    done(error);
  }
}

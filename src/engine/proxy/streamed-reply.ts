import { finished, type Readable } from 'node:stream';
import type { Producer } from './response.ts';

export interface ReplySink {
  /** False asks for no more until `resume`. */
  write(chunk: Buffer): boolean;
  onEnd(): void;
  onError(error: Error): void;
  /** Nothing has been taken for the time allowed. */
  onStall(): void;
}

/** Feeds a reply from a stream that a plugin gave. After `abort`, the sink hears nothing. */
export class StreamedReply implements Producer {
  readonly #body: Readable;
  #stall: NodeJS.Timeout | undefined;
  #isAborted = false;

  constructor(body: Readable, silence: number, sink: ReplySink) {
    this.#body = body;
    // A stream that is destroyed with no error has failed too.
    finished(body, { writable: false }, (error) => {
      clearTimeout(this.#stall);
      if (this.#isAborted) return;
      if (error) sink.onError(error);
      else sink.onEnd();
    });
    body.on('data', (chunk: Buffer | string) => {
      if (this.#isAborted || sink.write(Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk))) return;
      body.pause();
      this.#stall ??= setTimeout(() => sink.onStall(), silence).unref();
    });
  }

  resume(): void {
    clearTimeout(this.#stall);
    this.#stall = undefined;
    this.#body.resume();
  }

  abort(): void {
    this.#isAborted = true;
    clearTimeout(this.#stall);
    this.#body.destroy();
  }
}

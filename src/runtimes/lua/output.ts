// The reply that Lua writes. As in nginx, all the functions of one request write to the same one.
import { PassThrough } from 'node:stream';
import { type Reply, reply } from '../../sdk/index.ts';

const MOST_UNSENT_BYTES = 16 * 1024 * 1024;

export class Output {
  /** What `ngx.status` was set to before the body began. */
  status = 0;
  /** `ngx.eof` was called, or the code that flushed has ended. */
  isEnded = false;
  #unsent: string | undefined;
  #stream: PassThrough | undefined;

  get hasBegun(): boolean {
    return this.#unsent !== undefined;
  }

  /** The client left before the end of a reply that was being streamed. */
  get isAbandoned(): boolean {
    return !this.isEnded && this.#stream?.destroyed === true;
  }

  get reply(): Reply | undefined {
    if (this.#unsent === undefined) return undefined;
    return reply(this.status || 200, this.#stream ?? Buffer.from(this.#unsent, 'latin1'));
  }

  write(bytes: string): void {
    const unsent = (this.#unsent ?? '') + bytes;
    if (unsent.length > MOST_UNSENT_BYTES) throw new Error(`a reply from Lua may have ${MOST_UNSENT_BYTES} bytes`);
    this.#unsent = unsent;
  }

  /** Makes the reply a stream. Settles when there is room for more, or the client has left. */
  flush(): Promise<void> {
    this.#stream ??= new PassThrough();
    const stream = this.#stream;
    if (stream.destroyed || stream.write(this.#take())) return Promise.resolve();
    return new Promise((resolve) => {
      const wake = (): void => {
        stream.off('drain', wake).off('close', wake);
        resolve();
      };
      stream.on('drain', wake).on('close', wake);
    });
  }

  end(): void {
    if (this.isEnded) return;
    this.isEnded = true;
    this.#unsent ??= '';
    this.#stream?.end(this.#take());
  }

  /** Cuts a streamed reply short, so that the client does not take it for whole. */
  abort(): void {
    if (!this.isEnded) this.#stream?.destroy();
  }

  #take(): Buffer {
    const bytes = Buffer.from(this.#unsent ?? '', 'latin1');
    this.#unsent = '';
    return bytes;
  }
}

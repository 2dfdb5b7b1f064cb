// Turns a reply that a plugin or the gateway made into headers and a body.
import { finished, Readable } from 'node:stream';
import type { HeaderList } from '../../sdk/headers.ts';
import type { Reply } from '../../sdk/reply.ts';
import { errorBody } from '../replies.ts';
import { setHeaders } from './response-headers.ts';

function encode({ status, body }: Reply): Buffer | Readable {
  if (body === undefined || body === null) return status >= 400 ? errorBody(status) : Buffer.alloc(0);
  if (Buffer.isBuffer(body) || body instanceof Readable) return body;
  return Buffer.from(typeof body === 'string' ? body : `${JSON.stringify(body)}\n`);
}

/** Gives `headers` the reply's own and those that describe its body, and returns the body. Throws on a bad reply. */
export function prepareReply(reply: Reply, headers: HeaderList): Buffer | Readable {
  if (!isFinalStatus(reply.status)) throw new TypeError(`a reply needs a status from 200 to 999, not ${reply.status}`);
  const body = encode(reply);
  if (reply.headers) setHeaders(headers, reply.headers);
  const isEmpty = Buffer.isBuffer(body) && body.length === 0;
  // APISIX labels its JSON errors as plain text, and clients may depend on that.
  if (!isEmpty && !headers.has('content-type')) headers.append('Content-Type', 'text/plain; charset=utf-8');
  if (Buffer.isBuffer(body)) headers.set('Content-Length', body.length);
  return body;
}

export function isFinalStatus(status: number): boolean {
  return Number.isInteger(status) && status >= 200 && status <= 999;
}

/** Where a reply's body comes from. */
export interface Producer {
  resume(): void;
  abort(): void;
}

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

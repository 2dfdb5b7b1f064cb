import { Readable } from 'node:stream';
import type { BackendReply, Interceptor } from '../../sdk/bridge.ts';
import type { Context } from '../../sdk/context.ts';
import type { HeaderList } from '../../sdk/headers.ts';
import type { Producer } from './reply-body.ts';
import type { ClientResponse } from './response.ts';
import { overlayHeaders } from './response-headers.ts';

interface Owner extends Pick<Context, 'defer'> {
  readonly response: ClientResponse;
  fail(error: unknown): void;
}

/** Takes a backend's reply through the plugins' interceptors, and answers with what they make of it. */
export class InterceptedReply {
  readonly #owner: Owner;
  readonly #body: Readable;

  constructor(owner: Owner, producer: Producer) {
    this.#owner = owner;
    this.#body = new Readable({ read: () => producer.resume() });
    owner.defer(() => this.#body.destroy());
  }

  start(interceptors: readonly Interceptor[], status: number, headers: HeaderList): void {
    const { response } = this.#owner;
    this.#answer(interceptors, { status, headers, body: this.#body }).catch(
      (error: unknown) => response.hasBegun || this.#owner.fail(error),
    );
  }

  /** False asks the producer to pause. */
  write(chunk: Buffer): boolean {
    return this.#body.push(chunk);
  }

  end(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    this.#owner.response.trailers = trailers;
    if (chunk !== undefined) this.#body.push(chunk);
    this.#body.push(null);
  }

  async #answer(interceptors: readonly Interceptor[], original: BackendReply): Promise<void> {
    const { response } = this.#owner;
    let reply = original;
    for (const intercept of interceptors) reply = await intercept(reply);
    // The backend may have failed meanwhile, or the client left.
    if (response.hasBegun) return;
    overlayHeaders(reply.headers, response.headers);
    response.headers = reply.headers;
    response.send({ status: reply.status, body: reply.body }, 'upstream');
  }
}

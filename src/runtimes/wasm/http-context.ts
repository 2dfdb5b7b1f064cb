// One request's way through a guest's callbacks, with its pauses.
import { type Awaitable, type BodyCharge, type Context, type Reply, ReplyError, reply } from '../../sdk/index.ts';
import { andThen } from '../../sdk/internal.ts';
import { STREAM } from './abi.ts';
import { Body, NO_BYTES } from './body.ts';
import { GuestContext } from './context.ts';
import { type HeaderMap, ListMap, REQUEST_LINE, STATUS_LINE } from './header-maps.ts';
import { LIMITS } from './limits.ts';
import type { PluginContext } from './plugin-context.ts';

export const UNAVAILABLE = reply(503);

type Outcome = Awaitable<Reply | undefined>;

/** A body filter can answer only by throwing. */
class Interruption extends ReplyError {
  override readonly reply: Reply;

  constructor(answer: Reply) {
    super(answer.status, 'a Wasm plugin ended the reply');
    this.reply = answer;
  }
}

export class HttpContext extends GuestContext {
  readonly plugin: PluginContext;
  readonly ctx: Context;
  /** Set through the properties `wasm_process_req_body` and `wasm_process_resp_body`. */
  wantsRequestBody = false;
  wantsResponseBody = false;
  requestBody: Body | undefined = undefined;
  responseBody: Body | undefined = undefined;
  isAtResponseEnd = false;
  #direction: number = STREAM.request;
  #isPaused = false;
  #replyCharge: BodyCharge | undefined;
  #hasFailed = false;
  #answer: Reply | undefined = undefined;
  #proceed: (() => void) | undefined = undefined;

  constructor(plugin: PluginContext, ctx: Context) {
    super(plugin.vm);
    this.plugin = plugin;
    this.ctx = ctx;
    plugin.hold();
    this.vm.requests++;
    this.vm.run(this, 'proxy_on_context_create', [this.id, plugin.id]);
  }

  get requestHeaders(): HeaderMap {
    return new ListMap(this.ctx.request.headers, REQUEST_LINE, this.ctx);
  }

  get responseHeaders(): HeaderMap {
    return new ListMap(this.ctx.response.headers, STATUS_LINE, this.ctx.response);
  }

  onRequest(): Outcome {
    this.#call('proxy_on_request_headers', this.requestHeaders.count, !this.ctx.request.hasBody);
    // A guest that pauses and asks for the body is waiting for that body.
    if (this.wantsRequestBody && this.holds === 0) this.#isPaused = false;
    return andThen(this.#outcome(), (answer) => answer ?? (this.wantsRequestBody ? this.#onRequestBody() : undefined));
  }

  onResponse(): Outcome {
    const { request, response } = this.ctx;
    const { status, headers } = response;
    const isEmpty =
      request.method === 'HEAD' || status === 204 || status === 304 || headers.get('content-length') === '0';
    this.#direction = STREAM.response;
    this.#call('proxy_on_response_headers', this.responseHeaders.count, isEmpty);
    if (this.wantsResponseBody && this.holds === 0) this.#isPaused = false;
    return andThen(this.#outcome(), (answer) => {
      if (answer || !this.wantsResponseBody) return answer;
      headers.delete('content-length');
      this.responseBody = new Body();
      this.#replyCharge = this.ctx.chargeBody();
      return undefined;
    });
  }

  onResponseBody(chunk: Buffer, last: boolean): Awaitable<Buffer | undefined> {
    const body = this.responseBody;
    this.isAtResponseEnd = last;
    const trailers = last && this.vm.exports('proxy_on_response_trailers') ? this.ctx.response.trailers : undefined;
    if (!body && !trailers && !this.#answer) return undefined;
    if (body) {
      if (!body.append(chunk)) this.abandon(`it held back more than ${LIMITS.bodyBytes} bytes of a reply`);
      this.#call('proxy_on_response_body', body.bytes.length, last && !trailers);
      const isHeldBack = this.#isPaused && !last && !this.#answer;
      this.#replyCharge?.hold(isHeldBack || this.isWaiting ? body.bytes.length : 0);
      if (isHeldBack) return NO_BYTES;
    }
    if (trailers) this.#call('proxy_on_response_trailers', trailers.wire.length / 3, true);
    return andThen(this.#outcome(), (answer) => {
      if (answer) throw new Interruption(answer);
      return body?.take();
    });
  }

  resume(direction: number): void {
    if (direction !== this.#direction) return;
    this.#isPaused = false;
    this.#wake();
  }

  /** Only the first reply counts. */
  answer(answer: Reply): void {
    this.#answer ??= answer;
    this.#wake();
  }

  fail(): void {
    if (this.#hasFailed) return;
    this.#hasFailed = true;
    this.#answer = UNAVAILABLE;
    this.#wake();
  }

  /** Fails the request for a cause that leaves the instance sound. */
  abandon(cause: string): void {
    if (!this.#hasFailed)
      this.vm.host.log.error({ owner: this.plugin.configuration.key, cause }, 'a Wasm plugin failed a request');
    this.fail();
  }

  get isWaiting(): boolean {
    // As in APISIX, a request waits for its HTTP calls even if the guest did not pause it.
    return this.#answer === undefined && this.isOpen && (this.#isPaused || this.holds > 0) && !this.#hasFailed;
  }

  override release(): void {
    super.release();
    this.#wake();
  }

  override close(): void {
    this.#wake();
    super.close();
  }

  protected delete(): void {
    if (!this.#hasFailed) this.vm.run(this, 'proxy_on_log', [this.id]);
    this.vm.run(this, 'proxy_on_delete', [this.id]);
    this.vm.requests--;
    this.plugin.release();
  }

  async #onRequestBody(): Promise<Reply | undefined> {
    const { request } = this.ctx;
    const body = new Body();
    body.append(await request.readBody(LIMITS.bodyBytes));
    this.requestBody = body;
    this.#call('proxy_on_request_body', body.bytes.length, true);
    const answer = await this.#outcome();
    this.requestBody = undefined;
    if (body.isChanged && !answer) request.setBody(body.take());
    return answer;
  }

  #call(callback: string, size: number, isEnd: boolean): void {
    if (this.#hasFailed || this.#answer || !this.isOpen) return;
    if (!this.plugin.configuration.budget?.admit(this.ctx)) {
      this.fail();
      return;
    }
    // Set first, so that a guest may resume from inside the callback that pauses.
    this.#isPaused = true;
    if (!this.vm.run(this, callback, [this.id, size, Number(isEnd)])) this.#isPaused = false;
  }

  #outcome(): Outcome {
    if (!this.isWaiting) return this.#takeAnswer();
    return new Promise((resolve) => {
      const giveUp = (): void => this.abandon(`it kept the request waiting for ${LIMITS.waitMs} ms`);
      const deadline = setTimeout(giveUp, LIMITS.waitMs).unref();
      this.#proceed = () => {
        clearTimeout(deadline);
        this.#proceed = undefined;
        this.vm.waiting.delete(this);
        resolve(this.#takeAnswer());
      };
      this.vm.waiting.add(this);
      this.vm.failStranded();
    });
  }

  #takeAnswer(): Reply | undefined {
    const answer = this.isOpen ? this.#answer : UNAVAILABLE;
    this.#answer = undefined;
    this.#isPaused = false;
    return answer;
  }

  /** Looks only once the guest has returned, since it may still trap after it resumes a request. */
  #wake(): void {
    if (this.#proceed) queueMicrotask(() => this.isWaiting || this.#proceed?.());
  }
}

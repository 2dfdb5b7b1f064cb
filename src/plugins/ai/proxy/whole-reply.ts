import { isObject, messageOf, parseJson, reply } from '../../../sdk/index.ts';
import { type BackendListener, HeldBody } from '../../../sdk/internal.ts';
import {
  type Attempt,
  brokenCall,
  type Fault,
  faultOutcome,
  giveUp,
  type Head,
  type Outcome,
  TOO_LONG,
} from './attempt.ts';

const LONGEST_REPLY = 64 * 1024 * 1024;

/** Gathers a reply that is not a stream, and then meters, converts and filters it. */
export class WholeReply implements Omit<BackendListener, 'onHead'> {
  readonly #attempt: Attempt;
  readonly #head: Head;
  readonly #body: HeldBody;

  constructor(attempt: Attempt, head: Head) {
    this.#attempt = attempt;
    this.#head = head;
    this.#body = new HeldBody(attempt.ctx.chargeBody());
  }

  onData(chunk: Buffer): boolean {
    const limit = Math.min(this.#attempt.config.max_response_bytes ?? LONGEST_REPLY, LONGEST_REPLY);
    if (this.#body.length + chunk.length > limit) this.#attempt.settle(this.#fail(TOO_LONG));
    else this.#body.add(chunk);
    return true;
  }

  onEnd(): void {
    const { meter } = this.#attempt.call;
    meter.onOutput();
    meter.onEnd();
    this.#attempt.settle(this.#finish());
  }

  onFailure(isTimeout: boolean): void {
    this.#attempt.settle(this.#fail(brokenCall(isTimeout)));
  }

  #fail(fault: Fault): Outcome {
    this.#body.release();
    giveUp(this.#attempt, fault);
    return faultOutcome(this.#attempt.call, fault);
  }

  async #finish(): Promise<Outcome> {
    const { call, instance, converted } = this.#attempt;
    const { status, headers } = this.#head;
    const isError = status >= 400;
    let bytes = isError ? instance.credentials.hideIn(this.#body.bytes()) : this.#body.bytes();
    const parsed = parseJson(bytes.toString());
    let body = isObject(parsed) ? parsed : undefined;
    if (converted && body) {
      try {
        body = converted.reply(body, status);
        bytes = Buffer.from(JSON.stringify(body));
      } catch (error) {
        return this.#fail({ status: 502, message: `the provider's reply cannot be converted: ${messageOf(error)}` });
      }
    }
    if (body && !isError) call.meter.onReply(call.protocol, body);
    for (const filter of isError ? [] : call.filters) {
      const replacement = await filter.whole?.(body);
      if (replacement === undefined) continue;
      call.isCutShort = true;
      return { reply: replacement, source: 'plugin', isFinal: true };
    }
    // Clients' libraries parse only what is labelled as JSON.
    if (body && !headers.get('content-type')?.includes('json')) headers.set('Content-Type', 'application/json');
    return { reply: reply(status, bytes, headers.toObject()), source: 'upstream' };
  }
}

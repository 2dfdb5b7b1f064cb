import { type Awaitable, type BodyCharge, messageOf, ReplyError } from '../../../sdk/index.ts';
import { andThen, type BackendListener, timerMs } from '../../../sdk/internal.ts';
import type { FilteredEvents, ReplyFilter } from '../call.ts';
import type { EventParser, Framing, StreamEvent } from '../framing/framing.ts';
import { type Attempt, brokenCall, type Fault, faultOutcome, giveUp, type Head, TOO_LONG } from './attempt.ts';

const TOO_SLOW: Fault = { status: 504, message: 'max_stream_duration_ms exceeded' };
/** An unfinished event that takes more counts against the budget for bodies. */
const UNCHARGED_BYTES = 16 * 1024;

type Ending = Fault | 'complete';

function faultOf(error: unknown): Fault {
  if (error instanceof ReplyError) return { status: error.reply.status, message: error.message };
  return { status: 502, message: `the provider's stream is malformed: ${messageOf(error)}` };
}

/** After a filter that stops the reply, the later ones see its end. */
function filtered(filters: readonly ReplyFilter[], given: FilteredEvents, isLast: boolean): Awaitable<FilteredEvents> {
  const [filter, ...later] = filters;
  if (filter === undefined) return given;
  return andThen(filter.events?.(given.events, isLast || given.stop === true) ?? given, ({ events, stop }) =>
    filtered(later, { events, stop: stop || given.stop }, isLast),
  );
}

/** Passes a stream on in whole events, so that the client can always be told of a fault in its own protocol. */
export class StreamedReply implements Omit<BackendListener, 'onHead'> {
  readonly #attempt: Attempt;
  readonly #head: Head;
  readonly #parser: EventParser;
  readonly #timer: NodeJS.Timeout | undefined;
  #charge: BodyCharge | undefined;
  #bytes = 0;
  /** Events have gone to the filters or the client, so it is too late to fall back. */
  #isCommitted = false;
  #isHeadSent = false;
  /** No more is taken from the provider, and no more goes to the client. */
  #isInputOver = false;
  #isOutputOver = false;
  #isClientBusy = false;
  /** The last of the batches that wait for a filter. */
  #pending: Promise<void> | undefined;

  constructor(attempt: Attempt, head: Head, framing: Framing) {
    this.#attempt = attempt;
    this.#head = head;
    this.#parser = framing.parser();
    const longest = attempt.config.max_stream_duration_ms;
    if (longest !== undefined)
      this.#timer = setTimeout(() => this.#expire(), timerMs(longest - attempt.call.meter.duration));
    attempt.ctx.defer(() => {
      this.#endInput();
      this.#isOutputOver = true;
    });
  }

  onData(chunk: Buffer): boolean {
    const events: StreamEvent[] = [];
    let fault: Fault | undefined;
    this.#bytes += chunk.length;
    try {
      this.#parser.push(chunk, events);
      this.#chargeHeld();
      if (this.#bytes > (this.#attempt.config.max_response_bytes ?? this.#bytes)) fault = TOO_LONG;
    } catch (error) {
      fault = faultOf(error);
    }
    this.#take(events, fault);
    return !this.#isClientBusy && this.#pending === undefined;
  }

  onEnd(): void {
    let last: StreamEvent | undefined;
    let ending: Ending = 'complete';
    try {
      last = this.#parser.end();
    } catch (error) {
      ending = faultOf(error);
    }
    this.#take(last ? [last] : [], ending);
  }

  onFailure(isTimeout: boolean): void {
    this.#take([], brokenCall(isTimeout));
  }

  #expire(): void {
    try {
      this.#take([], TOO_SLOW);
    } catch (error) {
      this.#attempt.relay.fail(error);
    }
  }

  #chargeHeld(): void {
    const { heldBytes } = this.#parser;
    if (heldBytes > UNCHARGED_BYTES) this.#charge ??= this.#attempt.ctx.chargeBody();
    this.#charge?.hold(heldBytes);
  }

  /** 1. Meters and converts the provider's events. */
  #take(received: StreamEvent[], given: Ending | undefined): void {
    if (this.#isInputOver) return;
    const { call, protocol, converted } = this.#attempt;
    const converter = converted?.events;
    const events = converter ? [] : received;
    let ending = given;
    try {
      for (const event of received) {
        call.meter.onEvent(protocol, event, call.wantsText);
        converter?.push(event, events);
      }
      if (ending === 'complete') converter?.end(events);
    } catch (error) {
      ending = faultOf(error);
    }
    if (ending !== undefined) this.#endInput();
    if (typeof ending === 'object') giveUp(this.#attempt, ending);
    if (typeof ending === 'object' && !this.#isCommitted && events.length === 0)
      this.#attempt.settle(faultOutcome(call, ending));
    else if (events.length > 0 || ending !== undefined) this.#filter(events, ending);
  }

  #endInput(): void {
    if (!this.#isInputOver) this.#attempt.call.meter.onEnd();
    this.#isInputOver = true;
    clearTimeout(this.#timer);
  }

  /** 2. Takes them through the filters, in the order in which they came. */
  #filter(events: readonly StreamEvent[], ending: Ending | undefined): void {
    const { call, relay } = this.#attempt;
    if (!this.#isCommitted) this.#attempt.settle(undefined);
    this.#isCommitted = true;
    if (call.filters.length === 0 && ending === undefined) {
      this.#write(events);
      return;
    }
    const step = (): Awaitable<void> =>
      this.#isOutputOver
        ? undefined
        : andThen(filtered(call.filters, { events }, ending !== undefined), (result) => this.#send(result, ending));
    const result = this.#pending ? this.#pending.then(step) : step();
    if (!(result instanceof Promise)) return;
    const pending = result.then(
      () => {
        if (this.#pending === pending) this.#pending = undefined;
        this.#resume();
      },
      (error: unknown) => relay.fail(error),
    );
    this.#pending = pending;
  }

  /** 3. Sends what is left, and ends the reply once its tokens have been charged. */
  #send({ events, stop }: FilteredEvents, ending: Ending | undefined): Awaitable<void> {
    const { call, relay } = this.#attempt;
    this.#write(events);
    if (!stop && ending === undefined) return undefined;
    this.#isOutputOver = true;
    this.#endInput();
    relay.cancel();
    if (stop) call.isCutShort = true;
    const fault = !stop && typeof ending === 'object' ? ending : undefined;
    const error = fault && call.protocol.streaming?.error(fault.status, fault.message);
    return call.chargeQuotas().then(() => {
      if (fault && !error) return relay.send(faultOutcome(call, fault).reply, 'plugin');
      this.#sendHead();
      if (error) relay.write(error.bytes);
      relay.end();
    });
  }

  #write(events: readonly StreamEvent[]): void {
    const [first] = events;
    if (first === undefined) return;
    this.#sendHead();
    const bytes = events.length === 1 ? first.bytes : Buffer.concat(events.map((event) => event.bytes));
    if (!this.#attempt.relay.write(bytes)) this.#isClientBusy = true;
  }

  #sendHead(): void {
    if (this.#isHeadSent) return;
    this.#isHeadSent = true;
    this.#attempt.relay.writeHead(this.#head.status, this.#head.headers, () => {
      this.#isClientBusy = false;
      this.#resume();
    });
  }

  #resume(): void {
    if (!this.#isClientBusy && this.#pending === undefined) this.#attempt.relay.resume();
  }
}

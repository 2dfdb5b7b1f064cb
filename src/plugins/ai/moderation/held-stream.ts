// A stream that is judged as a whole, once it has ended.
import type { BodyCharge } from '../../../sdk/index.ts';
import { HeldBody } from '../../../sdk/internal.ts';
import { answerEvents, type FilteredEvents, type ModelCall } from '../call.ts';
import type { StreamEvent } from '../framing/framing.ts';
import { sse } from '../framing/sse.ts';
import type { Streaming } from '../protocols/protocol.ts';

const LONGEST_STREAM = 16 * 1024 * 1024;
/** A comment, which keeps the client and the proxies on the way from timing out. */
const HEARTBEAT: StreamEvent = { type: '', data: '', bytes: Buffer.from(':\n\n') };

/** Each gives the text of a denial, or nothing if the stream may pass. */
export interface StreamJudge {
  judge(text: string): Promise<string | undefined>;
  cannotJudge(cause: string): string | undefined;
}

export class HeldStream {
  readonly #call: ModelCall;
  readonly #streaming: Streaming;
  readonly #judge: StreamJudge;
  readonly #charge: BodyCharge;
  /** False if no verdict could stop the stream, so that only its text is kept. */
  readonly #holdsEvents: boolean;
  #held: StreamEvent[] = [];
  #text = '';
  #bytes = 0;
  #isWhole = false;
  #isDecided = false;

  constructor(call: ModelCall, streaming: Streaming, judge: StreamJudge, charge: BodyCharge, holdsEvents: boolean) {
    this.#call = call;
    this.#streaming = streaming;
    this.#judge = judge;
    this.#charge = charge;
    this.#holdsEvents = holdsEvents;
  }

  async filter(events: readonly StreamEvent[], isLast: boolean): Promise<FilteredEvents> {
    if (this.#isDecided) return { events };
    for (const event of events) this.#add(event);
    // An event is held both as bytes and as text.
    this.#charge.hold(HeldBody.costOf(2 * this.#bytes, this.#held.length));
    if (!isLast && this.#bytes <= LONGEST_STREAM) {
      if (!this.#holdsEvents) return { events };
      return { events: this.#streaming.framing === sse ? [HEARTBEAT] : [] };
    }
    this.#isDecided = true;
    const denial = await this.#decide();
    if (denial !== undefined) return { events: answerEvents(this.#call, denial), stop: true };
    return { events: this.#holdsEvents ? this.#held.splice(0) : events };
  }

  #add(event: StreamEvent): void {
    const { text = '', usage } = this.#streaming.read(event);
    this.#text += text;
    this.#bytes += event.bytes.length;
    // Some providers send no end mark, but all count the tokens last.
    if (event.type !== '') this.#isWhole = usage !== undefined || this.#streaming.isLast(event);
    if (this.#holdsEvents) this.#held.push(event);
  }

  async #decide(): Promise<string | undefined> {
    if (this.#bytes > LONGEST_STREAM) return this.#judge.cannotJudge(`the stream is over ${LONGEST_STREAM} bytes`);
    const denial = await this.#judge.judge(this.#text);
    return denial ?? (this.#isWhole ? undefined : this.#judge.cannotJudge('the stream broke off'));
  }
}

import type { BodyCharge } from '../../../sdk/index.ts';
import { HeldBody } from '../../../sdk/internal.ts';
import type { FilteredEvents, ReplyFilter } from '../call.ts';
import type { StreamEvent } from '../framing/framing.ts';
import { sse } from '../framing/sse.ts';
import { unixTime } from '../protocols/openai.ts';
import type { Body, Protocol } from '../protocols/protocol.ts';
import type { Entry } from './entry.ts';

const ERROR_EVENT = /^\{\s*"error"\s*:/;

/** Keeps a copy of a reply, unless it is too long or reports an error. */
export class Recorder implements ReplyFilter {
  readonly #protocol: Protocol;
  readonly #limit: number;
  #copy: HeldBody | undefined;
  /** Known once the reply is complete. */
  #format: Entry['format'] | undefined;

  constructor(protocol: Protocol, limit: number, charge: BodyCharge) {
    this.#protocol = protocol;
    this.#limit = limit;
    this.#copy = new HeldBody(charge);
  }

  whole(body: Body | undefined): undefined {
    if (body === undefined || body.error) return;
    this.#keep(Buffer.from(JSON.stringify(body)));
    this.#format = 'json';
  }

  events(events: readonly StreamEvent[]): FilteredEvents {
    const { streaming } = this.#protocol;
    for (const event of events) {
      if (streaming?.framing !== sse || event.type === 'error' || ERROR_EVENT.test(event.data)) this.#giveUp();
      else if (event.type !== '') this.#format = streaming.isLast(event) ? 'sse' : undefined;
      this.#keep(event.bytes);
    }
    return { events };
  }

  entry(): Entry | undefined {
    const format = this.#format;
    return format && this.#copy && { format, body: this.#copy.bytes().toString(), createdAt: unixTime() };
  }

  #keep(bytes: Buffer): void {
    const copy = this.#copy;
    if (copy && (copy.length + bytes.length > this.#limit || !copy.tryAdd(bytes))) this.#giveUp();
  }

  #giveUp(): void {
    this.#copy?.release();
    this.#copy = undefined;
  }
}

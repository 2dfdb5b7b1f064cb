// Server-sent events (HTML, section 9.2).
import type { JsonObject } from '../../../sdk/index.ts';
import { type EventParser, type Framing, PartialEvent, type StreamEvent } from './framing.ts';

const LF = 10;
const CR = 13;
const ONE_DATA_LINE = /^data: [^\r\n]*\n\n$/;
const LINE_END = /\r\n|\r|\n/;
const FIELD = /^\uFEFF?(event|data)(?:: ?|$)/;

function decode(bytes: Buffer): StreamEvent {
  const text = bytes.toString();
  if (ONE_DATA_LINE.test(text)) return { type: 'message', data: text.slice(6, -2), bytes };
  let type = '';
  let data: string | undefined;
  for (const line of text.split(LINE_END)) {
    const field = FIELD.exec(line);
    if (field === null) continue;
    const value = line.slice(field[0].length);
    if (field[1] === 'event') type = value;
    else data = data === undefined ? value : `${data}\n${value}`;
  }
  return { type: data === undefined ? '' : type || 'message', data: data ?? '', bytes };
}

class SseParser implements EventParser {
  readonly #partial = new PartialEvent();
  /** The last byte of the previous piece. */
  #previous = LF;

  get heldBytes(): number {
    return this.#partial.capacity;
  }

  push(piece: Buffer, events: StreamEvent[]): void {
    let start = 0;
    let previous = this.#previous;
    for (let at = 0; at < piece.length; at++) {
      const byte = piece[at] ?? 0;
      const endsBlankLine =
        byte <= CR && (byte === CR ? previous === CR || previous === LF : byte === LF && previous === LF);
      previous = byte;
      if (!endsBlankLine) continue;
      if (byte === CR && piece[at + 1] === LF) {
        previous = LF;
        at++;
      }
      const isWhole = start === 0 && at === piece.length - 1;
      events.push(decode(this.#partial.finish(isWhole ? piece : piece.subarray(start, at + 1))));
      start = at + 1;
    }
    this.#previous = previous;
    if (start < piece.length) this.#partial.add(piece.subarray(start));
  }

  /** Some providers leave out the last blank line. */
  end(): StreamEvent | undefined {
    return this.#partial.length === 0 ? undefined : decode(this.#partial.finish());
  }
}

export const sse: Framing = { contentType: 'text/event-stream', parser: () => new SseParser() };

/** Text must be one line. */
export function sseEvent(content: JsonObject | string, type = 'message'): StreamEvent {
  const data = typeof content === 'string' ? content : JSON.stringify(content);
  return { type, data, bytes: Buffer.from(`${type === 'message' ? '' : `event: ${type}\n`}data: ${data}\n\n`) };
}

/** An event whose JSON repeats its name in `type`. */
export const typedEvent = (type: string, members: JsonObject = {}): StreamEvent => sseEvent({ type, ...members }, type);

// Server-sent events (HTML, section 9.2).
import type { JsonObject } from '../../../sdk/index.ts';
import { type EventParser, type Framing, PartialEvent, type StreamEvent } from './framing.ts';

const LF = 10;
const CR = 13;
const DATA = 'data: ';
const LONGEST_USUAL = 2048;
const LINE_END = /\r\n|\r|\n/;
const FIELD = /^\uFEFF?(event|data)(?:: ?|$)/;

/** Most events are one line of data, and come by themselves. */
function asOneDataLine(bytes: Buffer): StreamEvent | undefined {
  if (bytes[0] !== DATA.charCodeAt(0) || bytes[bytes.length - 1] !== LF || bytes.length > LONGEST_USUAL)
    return undefined;
  const text = bytes.toString();
  const isOne = text.indexOf('\n') === text.length - 2 && text.startsWith(DATA) && !text.includes('\r');
  return isOne ? { type: 'message', data: text.slice(DATA.length, -2), bytes } : undefined;
}

function decode(bytes: Buffer): StreamEvent {
  const usual = asOneDataLine(bytes);
  if (usual) return usual;
  const text = bytes.toString();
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
    const usual = this.#partial.length === 0 && this.#previous === LF ? asOneDataLine(piece) : undefined;
    if (usual) {
      events.push(usual);
      return;
    }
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
      events.push(decode(this.#partial.finish(piece.subarray(start, at + 1))));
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

// How a streamed reply is cut into events.

export interface StreamEvent {
  /** The event's name: `message` if it has none, and empty for a comment or a blank line. */
  readonly type: string;
  readonly data: string;
  /** The event as it was on the wire. Those of all events together are the whole stream. */
  readonly bytes: Buffer;
}

export interface EventParser {
  /** Adds the events that this piece completes to `events`. Then throws if the rest is malformed or too long. */
  push(piece: Buffer, events: StreamEvent[]): void;
  /** The stream has ended. Gives what is left if that makes an event, and throws if it cannot. */
  end(): StreamEvent | undefined;
  /** The memory that an unfinished event takes. */
  readonly heldBytes: number;
}

export interface Framing {
  readonly contentType: string;
  parser(): EventParser;
}

export const LONGEST_EVENT = 8 * 1024 * 1024;

const NOTHING = Buffer.alloc(0);

/** The start of an event. It grows by doubling, so that tiny pieces cost neither time nor memory. */
export class PartialEvent {
  length = 0;
  #room = NOTHING;

  get capacity(): number {
    return this.#room.length;
  }

  get bytes(): Buffer {
    return this.#room.subarray(0, this.length);
  }

  add(piece: Buffer): void {
    const length = this.length + piece.length;
    if (length > LONGEST_EVENT) throw new Error(`an event is longer than ${LONGEST_EVENT} bytes`);
    if (length > this.#room.length) {
      const room = Buffer.allocUnsafe(Math.min(length * 2, LONGEST_EVENT));
      this.#room.copy(room, 0, 0, this.length);
      this.#room = room;
    }
    piece.copy(this.#room, this.length);
    this.length = length;
  }

  /** The whole event, of which `rest` is the end. */
  finish(rest: Buffer = NOTHING): Buffer {
    if (this.length === 0 && rest.length <= LONGEST_EVENT) return rest;
    this.add(rest);
    const { bytes } = this;
    this.#room = NOTHING;
    this.length = 0;
    return bytes;
  }
}

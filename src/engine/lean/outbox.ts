import type { Socket } from 'node:net';

/** Node encodes a string of up to 16 KiB on the stack, which beats gathering buffers. */
const MOST_HELD = 12 * 1024;

let waiting: Outbox[] = [];

function flushAll(): void {
  const due = waiting;
  waiting = [];
  for (const outbox of due) outbox.flush();
}

/**
 * Holds a socket's small writes until this turn of the event loop has read all that was ready. A write wakes its
 * peer and cools the processor's caches, so doing them together lets the requests' code run back to back.
 */
export class Outbox {
  readonly #socket: Socket;
  #text = '';

  constructor(socket: Socket) {
    this.#socket = socket;
  }

  get isHolding(): boolean {
    return this.#text !== '';
  }

  /** Writes latin1 text around some bytes. False asks for no more until the socket's `drain`. */
  write(before: string, body: Buffer | undefined, after: string): boolean {
    const held = this.#text;
    if (held.length + before.length + (body?.length ?? 0) > MOST_HELD)
      return this.#writeNow(held + before, body, after);
    this.#text = held + before + (body === undefined ? after : body.toString('latin1') + after);
    if (held === '' && waiting.push(this) === 1) setImmediate(flushAll);
    return !this.#socket.writableNeedDrain;
  }

  /** Call it before ending the socket or handing it over. */
  flush(): void {
    const text = this.#text;
    this.#text = '';
    if (text !== '' && !this.#socket.destroyed) this.#socket.write(text, 'latin1');
  }

  #writeNow(before: string, body: Buffer | undefined, after: string): boolean {
    const socket = this.#socket;
    this.#text = '';
    if (body === undefined) return socket.write(before + after, 'latin1');
    if (before === '' && after === '') return socket.write(body);
    socket.cork();
    if (before !== '') socket.write(before, 'latin1');
    socket.write(body);
    if (after !== '') socket.write(after, 'latin1');
    socket.uncork();
    return !socket.writableNeedDrain;
  }
}

import type { Socket } from 'node:net';

const INTERIM = /^HTTP\/1\.[01] 1(?!01)\d\d[ \r]/;
const STATUS_BYTES = 'HTTP/1.1 100 '.length;
const END_OF_HEAD = '\r\n\r\n';
const NOTHING = Buffer.alloc(0);

/** Takes interim replies off a socket before undici reads it, since undici fails on a 100 that it did not ask for. */
export class InterimReplies {
  readonly #socket: Socket;
  readonly #mostBytes: number;
  #held: Buffer = NOTHING;
  #skipped = 0;
  #isBeforeReply = true;

  /** Make it before undici has the socket, so that it reads first. */
  constructor(socket: Socket, mostBytes: number) {
    this.#socket = socket;
    this.#mostBytes = mostBytes;
    socket.on('readable', this.#onReadable);
  }

  expectReply(): void {
    this.#isBeforeReply = true;
    this.#skipped = 0;
  }

  /** For a socket that leaves HTTP. A stream does not flow while it has a `readable` listener. */
  release(): void {
    this.#socket.off('readable', this.#onReadable);
  }

  readonly #onReadable = (): void => {
    while (this.#isBeforeReply) {
      const chunk: unknown = this.#socket.read();
      if (!Buffer.isBuffer(chunk)) return;
      this.#held = this.#held.length === 0 ? chunk : Buffer.concat([this.#held, chunk]);
      this.#skip();
    }
  };

  #skip(): void {
    while (this.#held.length >= STATUS_BYTES) {
      const held = this.#held;
      if (!INTERIM.test(held.toString('latin1', 0, STATUS_BYTES))) {
        this.#isBeforeReply = false;
        this.#held = NOTHING;
        this.#socket.unshift(held);
        return;
      }
      const end = held.indexOf(END_OF_HEAD);
      if (this.#skipped + (end < 0 ? held.length : end) > this.#mostBytes) {
        this.#socket.destroy(new Error("the backend's interim replies are too large"));
        return;
      }
      if (end < 0) return;
      this.#skipped += end;
      this.#held = held.subarray(end + END_OF_HEAD.length);
    }
  }
}

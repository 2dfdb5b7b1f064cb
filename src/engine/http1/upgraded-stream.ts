import type { Buffer } from 'node:buffer';
import { Duplex } from 'node:stream';
import type { Channel } from './channel.ts';

type Callback = (error?: Error | null) => void;

/** A connection after 101, as plain bytes. It takes the channel over, with the input that is still unread. */
export class UpgradedStream extends Duplex {
  readonly #channel: Channel;
  #afterDrain: Callback | undefined = undefined;
  #hasSentEnd = false;

  constructor(channel: Channel) {
    super();
    this.#channel = channel;
    channel.socket.allowHalfOpen = true;
    channel.owner = {
      onInput: () => this.#pushInput(),
      onDrain: () => this.#onDrain(),
      onEnd: () => this.push(null),
      onClose: () => this.#onClose(),
    };
    if (channel.reader.unreadBytes > 0) this.#pushInput();
  }

  override _read(): void {
    this.#channel.resume();
  }

  override _write(chunk: Buffer, _encoding: string, done: Callback): void {
    const { outbox, writeError } = this.#channel;
    outbox.writeBytes(chunk);
    if (writeError === undefined && outbox.isFull) this.#afterDrain = done;
    else done(writeError);
  }

  override _final(done: Callback): void {
    this.#hasSentEnd = true;
    this.#channel.outbox.flush();
    this.#channel.socket.end(done);
  }

  override _destroy(error: Error | null, done: Callback): void {
    this.#channel.outbox.flush();
    this.#channel.socket.destroy();
    done(error);
  }

  #pushInput(): void {
    if (!this.push(this.#channel.reader.readRest())) this.#channel.pause();
  }

  #onDrain(): void {
    const done = this.#afterDrain;
    this.#afterDrain = undefined;
    done?.();
  }

  /** After both sides have ended in good order, what the stream holds is still to be read. */
  #onClose(): void {
    const { socket } = this.#channel;
    if (!this.#hasSentEnd || !socket.readableEnded) this.destroy(socket.errored ?? undefined);
  }
}

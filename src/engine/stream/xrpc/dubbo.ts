import { DUBBO_FLAG, DUBBO_HEAD_BYTES, type DubboHead, readDubboHead } from '../../../base/dubbo-frame.ts';
import { type Call, type Conversation, type Delay, MOST_PENDING, ProtocolError, secondsSince } from './protocol.ts';

/** Finds the frames of one direction. */
class FrameScanner {
  readonly #bytes = Buffer.alloc(DUBBO_HEAD_BYTES);
  #filled = 0;
  #head: DubboHead | undefined;
  #bodyLeft = 0;

  /** The heads of the frames that end in this chunk. */
  *scan(chunk: Buffer): Generator<DubboHead> {
    for (let at = 0; at < chunk.length; ) {
      if (this.#head === undefined) {
        const copied = chunk.copy(this.#bytes, this.#filled, at);
        at += copied;
        this.#filled = (this.#filled + copied) % DUBBO_HEAD_BYTES;
        if (this.#filled > 0) return;
        this.#head = readDubboHead(this.#bytes);
        if (this.#head === undefined) throw new ProtocolError("a frame lacks Dubbo's magic number");
        this.#bodyLeft = this.#head.bodyBytes;
      }
      const passed = Math.min(this.#bodyLeft, chunk.length - at);
      at += passed;
      this.#bodyLeft -= passed;
      if (this.#bodyLeft > 0) return;
      yield this.#head;
      this.#head = undefined;
    }
  }
}

/** Replies come in any order, with their request's id. Heartbeats are no calls. */
export class DubboConversation implements Conversation {
  readonly #requests = new FrameScanner();
  readonly #replies = new FrameScanner();
  readonly #startTimes = new Map<bigint, number>();
  readonly #onCall: (call: Call) => void;

  constructor(onCall: (call: Call) => void) {
    this.#onCall = onCall;
  }

  fromClient(chunk: Buffer): Delay[] {
    for (const { flags, id } of this.#requests.scan(chunk)) {
      if (!(flags & DUBBO_FLAG.request) || flags & DUBBO_FLAG.event) continue;
      if (flags & DUBBO_FLAG.twoWay) this.#await(id);
      else this.#onCall({ seconds: undefined });
    }
    return [];
  }

  fromBackend(chunk: Buffer): void {
    for (const { flags, id } of this.#replies.scan(chunk)) {
      const startedAt = flags & (DUBBO_FLAG.request | DUBBO_FLAG.event) ? undefined : this.#startTimes.get(id);
      if (startedAt !== undefined) this.#finish(id, secondsSince(startedAt));
    }
  }

  close(): void {
    for (const id of this.#startTimes.keys()) this.#finish(id, undefined);
  }

  #await(id: bigint): void {
    this.#finish(id, undefined);
    const [oldest] = this.#startTimes.size < MOST_PENDING ? [] : this.#startTimes.keys();
    if (oldest !== undefined) this.#finish(oldest, undefined);
    this.#startTimes.set(id, performance.now());
  }

  #finish(id: bigint, seconds: number | undefined): void {
    if (this.#startTimes.delete(id)) this.#onCall({ seconds });
  }
}

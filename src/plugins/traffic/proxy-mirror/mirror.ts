import { Transform } from 'node:stream';
import { type Context, type Family, type Logger, messageOf, type Tally } from '../../../sdk/index.ts';
import type { Copy, Sender } from './senders.ts';

const LONGEST_BODY = 8 * 1024 * 1024;
const MOST_HELD_BYTES = 64 * 1024 * 1024;
const MOST_COPIES = 256;
const CLOSING_GRACE_MS = 1000;

/** The bodies of all mirrors on this thread. */
let heldBytes = 0;

/** Copies requests to one host. A copy that would pass a bound is dropped, and nothing ever waits for one. */
export class Mirror {
  readonly #sender: Sender;
  readonly #log: Logger;
  readonly #outcomes: Family<Tally>;
  readonly #sending = new Set<Promise<void>>();

  constructor(sender: Sender, log: Logger, outcomes: Family<Tally>) {
    this.#sender = sender;
    this.#log = log;
    this.#outcomes = outcomes;
  }

  copy(ctx: Context, head: Omit<Copy, 'body'>, hasBody = true): void {
    const { request } = ctx;
    if (!hasBody) this.#send({ ...head, body: undefined });
    else if (!request.hasBody || request.body) this.#send({ ...head, body: request.body });
    else if (this.#hasRoomFor(Number(request.headers.get('content-length') ?? 0))) this.#sendOnceRead(ctx, head);
    else this.#count('dropped');
  }

  async close(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const grace = new Promise((resolve) => {
      timer = setTimeout(resolve, CLOSING_GRACE_MS);
    });
    await Promise.race([Promise.all(this.#sending), grace]);
    clearTimeout(timer);
    this.#sender.close();
  }

  #hasRoomFor(bytes: number): boolean {
    return this.#sending.size < MOST_COPIES && bytes <= LONGEST_BODY && heldBytes + bytes <= MOST_HELD_BYTES;
  }

  /** Keeps the body as it streams to the backend. */
  #sendOnceRead(ctx: Context, head: Omit<Copy, 'body'>): void {
    let chunks: Buffer[] | undefined = [];
    let size = 0;
    const letGo = (): Buffer[] | undefined => {
      const kept = chunks;
      if (kept) heldBytes -= size;
      chunks = undefined;
      return kept;
    };
    const drop = (): void => letGo() && this.#count('dropped');
    const tee = new Transform({
      transform(chunk: Buffer, _encoding, done): void {
        if (size + chunk.length > LONGEST_BODY || heldBytes + chunk.length > MOST_HELD_BYTES) drop();
        if (chunks) {
          chunks.push(chunk);
          size += chunk.length;
          heldBytes += chunk.length;
        }
        done(null, chunk);
      },
      flush: (done): void => {
        const whole = letGo();
        if (whole) this.#send({ ...head, body: Buffer.concat(whole) });
        done();
      },
    });
    ctx.request.transformBody(tee, true);
    ctx.defer(drop);
  }

  #send(copy: Copy): void {
    const size = copy.body?.length ?? 0;
    if (!this.#hasRoomFor(size)) {
      this.#count('dropped');
      return;
    }
    heldBytes += size;
    const onFailure = (error: unknown): void => {
      this.#count('failed');
      this.#log.warn({ cause: messageOf(error) }, 'a copy could not be mirrored');
    };
    const sending: Promise<void> = this.#sender
      .send(copy)
      .then(() => this.#count('sent'), onFailure)
      .finally(() => {
        heldBytes -= size;
        this.#sending.delete(sending);
      });
    this.#sending.add(sending);
  }

  #count(outcome: 'sent' | 'failed' | 'dropped'): void {
    this.#outcomes.series(outcome).value++;
  }
}

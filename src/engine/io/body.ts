// A request body that is still arriving, as it crosses the two seams. No Node stream is needed to carry one.
import { Readable } from 'node:stream';
import type { HeaderList } from '../../sdk/headers.ts';

const PIECE_BYTES = 64 * 1024;

/** After `onBodyEnd`, `onBodyError` or `BodySource.discard`, nothing more is called. */
export interface BodySink {
  /** True while it keeps none of the chunks that it was given, whose memory may then be reused. */
  readonly hasLetGo?: boolean;
  /**
   * The chunk is never empty. The sink may keep it and must not change it.
   * False asks for no more until `BodySource.resume`, and the source obeys at once.
   */
  onBodyData(chunk: Buffer): boolean;
  /** `chunk` is the last of the body, if it arrived together with the end. This may come while the source is paused. */
  onBodyEnd(chunk: Buffer | undefined, trailers: HeaderList | undefined): void;
  /** The body is cut short or malformed. What was sent of it must not look whole to a backend. */
  onBodyError(error: Error): void;
}

/** It has one reader. `start` and `resume` may call the sink before they return, and the sink may call `discard`. */
export interface BodySource {
  /** Called at most once. Until then, the source holds no more than a read or a flow-control window. */
  start(sink: BodySink): void;
  resume(): void;
  /** No more is wanted, and the rest is dropped. Harmless before `start`, after the end, and twice. */
  discard(): void;
}

/**
 * A source for a parser to push into. It keeps what the sink cannot take yet, so the parser need only stop reading, or
 * withhold window, between a `push` that returns false and `onDrain`.
 */
export class BodyQueue implements BodySource {
  readonly #onDrain: () => void;
  readonly #chunks: Buffer[] = [];
  #state: 'paused' | 'flowing' | 'closed' = 'paused';
  #sink: BodySink | undefined = undefined;
  #isEnded = false;
  #trailers: HeaderList | undefined = undefined;
  #error: Error | undefined = undefined;

  /** `onDrain`: all that was pushed has been taken or dropped, and more is welcome. */
  constructor(onDrain: () => void) {
    this.#onDrain = onDrain;
  }

  push(chunk: Buffer): boolean {
    if (chunk.length > 0 && this.#state !== 'closed') {
      this.#chunks.push(chunk);
      this.#flush();
    }
    return this.#state !== 'paused';
  }

  end(chunk?: Buffer, trailers?: HeaderList): void {
    if (this.#state === 'closed') return;
    if (chunk?.length) this.#chunks.push(chunk);
    this.#isEnded = true;
    this.#trailers = trailers;
    this.#flush();
  }

  fail(error: Error): void {
    if (this.#state === 'closed' || this.#isEnded) return;
    this.#error = error;
    this.#close()?.onBodyError(error);
  }

  start(sink: BodySink): void {
    if (this.#error !== undefined) sink.onBodyError(this.#error);
    else if (this.#state !== 'closed') this.#sink = sink;
    this.resume();
  }

  resume(): void {
    if (this.#state !== 'paused' || this.#sink === undefined) return;
    this.#state = 'flowing';
    this.#flush();
    if (this.#state === 'flowing') this.#onDrain();
  }

  discard(): void {
    if (this.#state === 'closed') return;
    this.#close();
    if (!this.#isEnded) this.#onDrain();
  }

  #flush(): void {
    while (this.#state === 'flowing') {
      const chunk = this.#chunks.shift();
      if (this.#isEnded && this.#chunks.length === 0) this.#close()?.onBodyEnd(chunk, this.#trailers);
      else if (chunk === undefined) return;
      else if (this.#sink?.onBodyData(chunk) === false && this.#state === 'flowing') this.#state = 'paused';
    }
  }

  #close(): BodySink | undefined {
    const sink = this.#sink;
    this.#state = 'closed';
    this.#sink = undefined;
    this.#chunks.length = 0;
    return sink;
  }
}

export function* piecesOf(body: Buffer): Generator<Buffer> {
  for (let at = 0; at < body.length; at += PIECE_BYTES) yield body.subarray(at, at + PIECE_BYTES);
}

/** For a body that is at hand, and is to be sent only as fast as it is taken. */
export function sourceOfPieces(body: Buffer, trailers?: HeaderList): BodySource {
  const queue = new BodyQueue(() => {});
  for (const piece of piecesOf(body)) queue.push(piece);
  queue.end(undefined, trailers);
  return queue;
}

/** For a body that a plugin supplies. The stream is not read before `start`, and is read to its end after `discard`. */
export function sourceOf(stream: Readable, trailersAtEnd?: () => HeaderList | undefined): BodySource {
  const queue = new BodyQueue(() => {
    if (stream.listenerCount('data') === 0)
      stream.on('data', (chunk: Buffer | string) => queue.push(bytesOf(chunk)) || stream.pause());
    stream.resume();
  });
  stream.on('end', () => queue.end(undefined, trailersAtEnd?.())).on('error', (error) => queue.fail(error));
  return queue;
}

const bytesOf = (chunk: Buffer | string): Buffer => (Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk));

/** For a plugin that asks for a stream. The source starts at the first read, and trailers are dropped. */
export function readableOf(source: BodySource): Readable {
  let isStarted = false;
  const sink: BodySink = {
    onBodyData: (chunk) => stream.push(chunk),
    onBodyEnd: (chunk) => {
      if (chunk !== undefined) stream.push(chunk);
      stream.push(null);
    },
    onBodyError: (error) => stream.destroy(error),
  };
  const stream: Readable = new Readable({
    read: () => {
      const wasStarted = isStarted;
      isStarted = true;
      if (wasStarted) source.resume();
      else source.start(sink);
    },
    destroy: (error, done) => {
      source.discard();
      done(error);
    },
  });
  return stream.on('error', () => {});
}

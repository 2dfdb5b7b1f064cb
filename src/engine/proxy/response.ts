import { type Duplex, Readable } from 'node:stream';
import type { Context, Response } from '../../sdk/context.ts';
import { HeaderList } from '../../sdk/headers.ts';
import type { BodyCharge } from '../../sdk/held-body.ts';
import type { Reply } from '../../sdk/reply.ts';
import type { Downstream } from '../io/downstream.ts';
import { WHOLE_REPLY_BYTES } from '../limits.ts';
import type { Chain } from '../plugins/chain.ts';
import { runSteps, type StepObserver } from '../plugins/run.ts';
import { INTERNAL_ERROR } from '../replies.ts';
import { type FilterOutput, FilterQueue } from './filter-queue.ts';
import { isFinalStatus, prepareReply } from './reply-body.ts';
import { finishHeaders, overlayHeaders } from './response-headers.ts';
import { piecesOf } from './streamed-body.ts';
import { StreamedReply } from './streamed-reply.ts';

/** Where a reply's body comes from. */
export interface Producer {
  resume(): void;
  abort(): void;
}

/** The request that a response belongs to. */
export interface ResponseOwner extends Context {
  readonly chain: Chain;
  /** Logs what a plugin threw, and gives the reply for it. */
  replyForError(plugin: string | undefined, error: unknown): Reply;
  finish(): void;
}

type Source = NonNullable<Response['source']>;

/** Takes one reply through the filters to the client. */
export class ClientResponse implements Response, StepObserver, FilterOutput {
  status = 0;
  headers = new HeaderList();
  trailers: HeaderList | undefined = undefined;
  source: Source | undefined = undefined;
  finished = false;
  bodyBytesSent = 0;
  /** Nothing more goes to the client. */
  isOver = false;
  readonly #owner: ResponseOwner;
  readonly #downstream: Downstream;
  readonly #isForHead: boolean;
  readonly #clientSilence: number;
  #producer: Producer | undefined = undefined;
  #queue: FilterQueue | undefined = undefined;
  #tunnel: ((client: Duplex | undefined) => void) | undefined = undefined;
  #charge: BodyCharge | undefined = undefined;
  #isFiltered = true;
  #isFilteringHead = false;
  #isHeadSent = false;
  #isClientBusy = false;
  #hasBody = true;
  #length: number | undefined = undefined;

  constructor(owner: ResponseOwner, downstream: Downstream, isForHead: boolean, clientSilence: number) {
    this.#owner = owner;
    this.#downstream = downstream;
    this.#isForHead = isForHead;
    this.#clientSilence = clientSilence;
  }

  /** Answers with a whole reply, or cuts the connection if another has already begun to reach the client. */
  send(reply: Reply, source: Source): void {
    if (this.isOver) return;
    if (this.#isHeadSent) {
      this.abort();
      return;
    }
    // Filters see one reply. Another that takes its place goes out as it is.
    if (this.source !== undefined) this.#startOver();
    let body: Buffer | Readable;
    try {
      body = prepareReply(reply, this.headers);
      if (Buffer.isBuffer(body) && body.length > WHOLE_REPLY_BYTES) this.#hold(body);
    } catch (error) {
      this.headers = new HeaderList();
      this.send(this.#owner.replyForError(undefined, error), 'gateway');
      return;
    }
    if (Buffer.isBuffer(body)) {
      const { headers } = this;
      this.#begin(reply.status, source, undefined);
      // A header filter may have replaced this reply with another.
      if (this.headers === headers) this.end(body, this.trailers);
    } else {
      this.#stream(reply.status, source, body);
    }
  }

  /** Begins the backend's reply. If a filter replaces it, the producer is aborted. */
  relay(status: number, headers: HeaderList, producer: Producer): void {
    if (this.headers.wire.length > 0) overlayHeaders(headers, this.headers);
    this.headers = headers;
    this.#begin(status, 'upstream', producer);
  }

  /** Passes on the backend's 101, and gives the client's connection to `open`. */
  upgrade(headers: HeaderList, producer: Producer, open: (client: Duplex | undefined) => void): void {
    this.#tunnel = open;
    this.relay(101, headers, producer);
  }

  /** False asks the producer to pause. */
  write(chunk: Buffer): boolean {
    if (this.#queue === undefined) this.emit(chunk, false);
    else this.#queue.push(chunk, false);
    return !this.#isClientBusy && this.#queue?.isBusy !== true;
  }

  end(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    this.#producer = undefined;
    this.trailers = trailers;
    if (this.#queue === undefined) this.emit(chunk, true);
    else this.#queue.push(chunk, true);
  }

  retireConnection(): void {
    this.#downstream.retire?.();
  }

  abort(): void {
    if (!this.isOver) this.#downstream.abort();
    this.close();
  }

  /** Stops everything that feeds the reply, and ends the request. */
  close(): void {
    if (this.isOver) return;
    this.isOver = true;
    this.#queue?.stop();
    this.#producer?.abort();
    this.#owner.finish();
  }

  onDrain(): void {
    this.#isClientBusy = false;
    this.onIdle();
  }

  onIdle(): void {
    if (!this.#isClientBusy && this.#queue?.isBusy !== true) this.#producer?.resume();
  }

  get isStopped(): boolean {
    return this.isOver || !this.#isFiltered;
  }

  onStepsDone(): void {
    this.#isFilteringHead = false;
    if (this.#tunnel !== undefined && this.status === 101) {
      this.#switchProtocols(this.#tunnel);
      return;
    }
    const filters = this.#isFiltered ? this.#owner.chain.bodyFilters : [];
    // The head waits for the filters' first output, so that one that fails can still give 500.
    if (filters.length === 0 || this.headers.get('content-type')?.startsWith('text/event-stream'))
      this.#sendHead(undefined);
    if (this.#isFiltered && filters.length > 0) this.#queue ??= new FilterQueue(this.#owner, this);
    this.#queue?.open(filters);
  }

  onStepReply(reply: Reply): void {
    this.send(reply, 'plugin');
  }

  onStepError(plugin: string, error: unknown): void {
    this.send(this.#owner.replyForError(plugin, error), 'gateway');
  }

  onFilterError(plugin: string, error: unknown): void {
    this.onStepError(plugin, error);
  }

  emit(chunk: Buffer | undefined, last: boolean): void {
    if (this.isOver || (!last && !chunk?.length)) return;
    const isLong = chunk !== undefined && chunk.length > WHOLE_REPLY_BYTES;
    if (isLong && !this.#holdOrRefuse(chunk)) return;
    if (!this.#isHeadSent) this.#sendHead(last ? (chunk?.length ?? 0) : undefined);
    if (this.isOver) return;
    const data = this.#hasBody && chunk?.length ? chunk : undefined;
    const sent = this.bodyBytesSent + (data?.length ?? 0);
    if (this.#length !== undefined && (last ? sent !== this.#length : sent > this.#length)) {
      this.#owner.replyForError(undefined, new Error("a reply's body does not have the length that its head declares"));
      this.abort();
      return;
    }
    if (last && isLong && data !== undefined) {
      this.#endInPieces(data);
      return;
    }
    this.bodyBytesSent = sent;
    if (last) {
      this.finished = true;
      this.#downstream.end(data, this.trailers);
      this.close();
    } else if (data !== undefined && !this.#downstream.write(data)) {
      this.#isClientBusy = true;
    }
  }

  #hold(body: Buffer): void {
    this.#charge ??= this.#owner.chargeBody();
    this.#charge.hold(body.length);
  }

  #holdOrRefuse(body: Buffer): boolean {
    try {
      this.#hold(body);
      return true;
    } catch (error) {
      this.onStepError('', error);
      return false;
    }
  }

  /** Written whole, it would wait in the socket's buffer after the request and its charge were gone. */
  #endInPieces(body: Buffer): void {
    const cutShort = (): void => this.abort();
    this.#producer = new StreamedReply(Readable.from(piecesOf(body)), this.#clientSilence, {
      write: (piece) => {
        this.emit(piece, false);
        return !this.#isClientBusy;
      },
      onEnd: () => this.emit(undefined, true),
      onError: cutShort,
      onStall: cutShort,
    });
  }

  #begin(status: number, source: Source, producer: Producer | undefined): void {
    this.status = status;
    this.source = source;
    this.#producer = producer;
    const filters = this.#owner.chain.headerFilters;
    if (filters.length === 0 || !this.#isFiltered) {
      this.onStepsDone();
      return;
    }
    this.#isFilteringHead = true;
    runSteps(filters, 0, this.#owner, this);
    if (this.#isFilteringHead) this.#queue = new FilterQueue(this.#owner, this);
  }

  #stream(status: number, source: Source, body: Readable): void {
    const producer = new StreamedReply(body, this.#clientSilence, {
      write: (chunk) => this.write(chunk),
      onEnd: () => this.end(undefined, this.trailers),
      onError: (error) => this.onStepError('', error),
      onStall: () => this.abort(),
    });
    this.#begin(status, source, producer);
  }

  #startOver(): void {
    this.#queue?.stop();
    this.#producer?.abort();
    this.#queue = undefined;
    this.#tunnel = undefined;
    this.#isFiltered = false;
    this.headers = new HeaderList();
    this.trailers = undefined;
  }

  /** `wholeLength` is given when the whole body is at hand. */
  #sendHead(wholeLength: number | undefined): void {
    const { status, headers } = this;
    if (!isFinalStatus(status)) {
      this.#owner.replyForError(undefined, new Error(`${status} is not a status for a reply`));
      this.send(INTERNAL_ERROR, 'gateway');
      return;
    }
    this.#hasBody = !this.#isForHead && status !== 204 && status !== 304;
    if (status === 204) headers.delete('content-length');
    if (wholeLength !== undefined && this.#hasBody && this.trailers === undefined)
      headers.set('Content-Length', wholeLength);
    const declared = finishHeaders(headers);
    this.#length = this.#hasBody ? declared : 0;
    this.#isHeadSent = true;
    this.#downstream.writeHead(status, headers, this.#length);
  }

  #switchProtocols(open: (client: Duplex | undefined) => void): void {
    const protocol = this.headers.get('upgrade') ?? '';
    finishHeaders(this.headers);
    this.headers.append('Connection', 'Upgrade');
    this.headers.append('Upgrade', protocol);
    this.#isHeadSent = true;
    this.finished = true;
    open(this.#downstream.upgrade(this.headers));
  }
}

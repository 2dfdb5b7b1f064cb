import { type Duplex, Readable } from 'node:stream';
import type { Context, Response } from '../../sdk/context.ts';
import { HANG_UP, replyEditors, UNDECLARED_LENGTH } from '../../sdk/handover.ts';
import { HeaderList } from '../../sdk/headers.ts';
import type { BodyCharge } from '../../sdk/held-body.ts';
import type { Reply } from '../../sdk/reply.ts';
import { piecesOf } from '../io/body.ts';
import type { Downstream } from '../io/downstream.ts';
import { WHOLE_REPLY_BYTES } from '../limits.ts';
import { type Chain, EMPTY_CHAIN } from '../plugins/chain.ts';
import { runSteps, type StepObserver } from '../plugins/run.ts';
import { replyForError } from '../replies.ts';
import { type FilterOutput, FilterQueue } from './filter-queue.ts';
import { isFinalStatus, type Producer, prepareReply, StreamedReply } from './reply-body.ts';
import { finishHeaders, overlayHeaders } from './response-headers.ts';

/** The request that a response belongs to. */
export interface ResponseOwner extends Context {
  readonly chain: Chain;
  logError(error: unknown, plugin?: string): void;
  /** Called once, when nothing more goes to the client. */
  finish(): void;
}

type Source = NonNullable<Response['source']>;

/**
 * - `unanswered`: there is no reply yet.
 * - `filtering-head`: the header filters are running.
 * - `head-held`: the head waits for the body filters' first output, so that one that fails can still give 500.
 * - `sending-body`, `dropping-body`: the head has gone. HEAD, 204 and 304 have no body.
 * - `over`: nothing more goes to the client.
 */
type State = 'unanswered' | 'filtering-head' | 'head-held' | 'sending-body' | 'dropping-body' | 'over';

/** Takes one reply through the header filters and the body filters to the client. */
export class ClientResponse implements Response, StepObserver, FilterOutput {
  status = 0;
  headers = new HeaderList();
  trailers: HeaderList | undefined = undefined;
  source: Source | undefined = undefined;
  finished = false;
  bodyBytesSent = 0;
  readonly #owner: ResponseOwner;
  readonly #downstream: Downstream;
  readonly #isForHead: boolean;
  readonly #clientSilence: number;
  #state: State = 'unanswered';
  /** Filters see only the first reply. One that replaces it goes out as it is. */
  #isReplacement = false;
  #isClientBusy = false;
  #producer: Producer | undefined = undefined;
  #queue: FilterQueue | undefined = undefined;
  #openTunnel: ((client: Duplex | undefined) => void) | undefined = undefined;
  #charge: BodyCharge | undefined = undefined;
  #declaredLength: number | undefined = undefined;

  constructor(owner: ResponseOwner, downstream: Downstream, isForHead: boolean, clientSilence: number) {
    this.#owner = owner;
    this.#downstream = downstream;
    this.#isForHead = isForHead;
    this.#clientSilence = clientSilence;
  }

  get isOver(): boolean {
    return this.#state === 'over';
  }

  get hasBegun(): boolean {
    return this.#state !== 'unanswered';
  }

  get #isHeadSent(): boolean {
    return this.#state === 'sending-body' || this.#state === 'dropping-body';
  }

  // 1. A reply begins.

  /** Begins the backend's reply. If a filter replaces it, the producer is aborted. */
  relay(status: number, headers: HeaderList, producer: Producer): void {
    if (this.headers.wire.length > 0) overlayHeaders(headers, this.headers);
    this.headers = headers;
    this.#filterHead(status, 'upstream', producer);
  }

  /** Passes on the backend's 101, and gives the client's connection to `open`. */
  upgrade(headers: HeaderList, producer: Producer, open: (client: Duplex | undefined) => void): void {
    this.#openTunnel = open;
    this.relay(101, headers, producer);
  }

  /** Answers with a whole reply, or cuts the connection if another has already begun to reach the client. */
  send(made: Reply, source: Source): void {
    if (this.isOver || this.#isHeadSent) {
      this.abort();
      return;
    }
    const isEditable = !this.hasBegun && this.#owner.proxy.tries === 0;
    const reply = (isEditable && replyEditors.get(this.#owner)?.(made)) || made;
    if (this.hasBegun) this.#dropEarlierReply();
    let body: Buffer | Readable;
    try {
      body = prepareReply(reply, this.headers);
      if (Buffer.isBuffer(body) && body.length > WHOLE_REPLY_BYTES) this.#hold(body);
    } catch (error) {
      this.headers = new HeaderList();
      // Or an editor whose reply cannot be sent would be asked again without end.
      replyEditors.set(this.#owner, (unchanged) => unchanged);
      this.onStepError(error);
      return;
    }
    if (Buffer.isBuffer(body)) {
      const { headers } = this;
      this.#filterHead(reply.status, source, undefined);
      // A header filter may have replaced this reply with another.
      if (this.headers === headers) this.end(body, this.trailers);
    } else {
      this.#filterHead(reply.status, source, this.#producerOf(body));
    }
  }

  #dropEarlierReply(): void {
    this.#queue?.stop();
    this.#producer?.abort();
    this.#queue = undefined;
    this.#openTunnel = undefined;
    this.#isReplacement = true;
    this.headers = new HeaderList();
    this.trailers = undefined;
  }

  #producerOf(body: Readable): Producer {
    return new StreamedReply(body, this.#clientSilence, {
      write: (chunk) => this.write(chunk),
      onEnd: () => this.end(undefined, this.trailers),
      onError: (error) => this.onStepError(error),
      onStall: () => this.abort(),
    });
  }

  // 2. Its head passes the header filters, and is sent.

  #filterHead(status: number, source: Source, producer: Producer | undefined): void {
    this.status = status;
    this.source = source;
    this.#producer = producer;
    this.#state = 'filtering-head';
    if (this.#isReplacement) this.#onHeadFiltered();
    else runSteps(this.#owner.chain.headerFilters, this.#owner, this, this.#onHeadFiltered);
    // An async filter is still at work, so the body must wait.
    if (this.#state === 'filtering-head') this.#queue = new FilterQueue(this.#owner, this);
  }

  #onHeadFiltered(): void {
    if (this.isOver) return;
    this.#state = 'head-held';
    if (this.#openTunnel !== undefined && this.status === 101) {
      this.#switchProtocols(this.#openTunnel);
      return;
    }
    const { bodyFilters } = this.#isReplacement ? EMPTY_CHAIN : this.#owner.chain;
    if (bodyFilters.length === 0 || this.headers.get('content-type')?.startsWith('text/event-stream'))
      this.#sendHead(undefined);
    if (!this.#isReplacement && bodyFilters.length > 0) this.#queue ??= new FilterQueue(this.#owner, this);
    this.#queue?.open(bodyFilters);
  }

  /** `wholeLength` is given when the whole body is at hand. */
  #sendHead(wholeLength: number | undefined): void {
    const { status, headers } = this;
    if (!isFinalStatus(status)) {
      this.onStepError(new Error(`${status} is not a status for a reply`));
      return;
    }
    const hasBody = !this.#isForHead && status !== 204 && status !== 304;
    if (status === 204) headers.delete('content-length');
    const omitsLength = this.#owner.assignedVars?.has(UNDECLARED_LENGTH) === true && !headers.has('content-length');
    if (wholeLength !== undefined && hasBody && this.trailers === undefined && !omitsLength)
      headers.set('Content-Length', wholeLength);
    const declared = finishHeaders(headers);
    this.#declaredLength = hasBody ? declared : 0;
    this.#state = hasBody ? 'sending-body' : 'dropping-body';
    this.#downstream.writeHead(status, headers, this.#declaredLength);
  }

  #switchProtocols(open: (client: Duplex | undefined) => void): void {
    const protocol = this.headers.get('upgrade') ?? '';
    finishHeaders(this.headers);
    this.headers.append('Connection', 'Upgrade');
    this.headers.append('Upgrade', protocol);
    this.#state = 'dropping-body';
    this.finished = true;
    open(this.#downstream.upgrade(this.headers));
  }

  // 3. Its body passes the body filters, and is sent.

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

  emit(chunk: Buffer | undefined, last: boolean): void {
    if (this.isOver || (!last && !chunk?.length)) return;
    const isLong = chunk !== undefined && chunk.length > WHOLE_REPLY_BYTES;
    if (isLong && !this.#holdOrRefuse(chunk)) return;
    if (!this.#isHeadSent) this.#sendHead(last ? (chunk?.length ?? 0) : undefined);
    if (this.isOver) return;
    const data = this.#state === 'sending-body' && chunk?.length ? chunk : undefined;
    const sent = this.bodyBytesSent + (data?.length ?? 0);
    const declared = this.#declaredLength;
    if (declared !== undefined && (last ? sent !== declared : sent > declared)) {
      this.onStepError(new Error("a reply's body does not have the length that its head declares"));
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

  /** A long body that was written whole would stay in the socket's buffer after its charge was released. */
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

  #hold(body: Buffer): void {
    this.#charge ??= this.#owner.chargeBody();
    this.#charge.hold(body.length);
  }

  #holdOrRefuse(body: Buffer): boolean {
    try {
      this.#hold(body);
      return true;
    } catch (error) {
      this.onStepError(error);
      return false;
    }
  }

  onDrain(): void {
    this.#isClientBusy = false;
    this.onIdle();
  }

  onIdle(): void {
    if (!this.#isClientBusy && this.#queue?.isBusy !== true) this.#producer?.resume();
  }

  // 4. It ends.

  abort(): void {
    if (!this.isOver) this.#downstream.abort();
    this.close();
  }

  /** Stops everything that feeds the reply, and ends the request. */
  close(): void {
    if (this.isOver) return;
    this.#state = 'over';
    this.#queue?.stop();
    this.#producer?.abort();
    this.#owner.finish();
  }

  // What the filters report.

  get isStopped(): boolean {
    return this.isOver || this.#isReplacement;
  }

  onStepReply(reply: Reply): void {
    if (reply === HANG_UP) {
      this.status = reply.status;
      this.abort();
    } else this.send(reply, 'plugin');
  }

  onStepError(error: unknown, plugin?: string): void {
    this.#owner.logError(error, plugin);
    this.send(replyForError(error), 'gateway');
  }
}

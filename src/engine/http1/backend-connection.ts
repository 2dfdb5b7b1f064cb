import { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import { dial } from '../io/dial.ts';
import type { IdlePool } from '../io/idle-pool.ts';
import { outliveFailedWrites } from '../io/socket-insides.ts';
import type { Endpoint, Failure, OutgoingRequest, ReplyHandler, UpstreamRequest } from '../io/transport.ts';
import { BodyWriter } from './body-writer.ts';
import { Channel, type ChannelOwner } from './channel.ts';
import { CHUNKED } from './framing.ts';
import { writeRequestHead } from './head.ts';
import { MalformedMessage } from './malformed.ts';
import { parseReplyHead, type ReplyHead } from './reply-parser.ts';
import { UpgradedStream } from './upgraded-stream.ts';

const CLOSED = 'the backend closed the connection';
/** A body of no stated length that has come in this many pieces is taken for a stream of events. */
const PIECES_OF_A_STREAM = 8;

const expectsBody = (method: string): boolean => method === 'POST' || method === 'PUT' || method === 'PATCH';

/** `gone` is closed, or handed over. */
type State = 'connecting' | 'idle' | 'awaiting head' | 'reading body' | 'gone';

/** Carries requests to a backend, one at a time. */
export class BackendConnection implements UpstreamRequest, ChannelOwner {
  readonly endpoint: Endpoint;
  requests = 0;
  idleUntil = 0;
  readonly #pool: IdlePool<BackendConnection>;
  readonly #channel: Channel;
  readonly #mostHeadBytes: number;
  #state: State = 'connecting';
  #request: OutgoingRequest | undefined = undefined;
  #handler: ReplyHandler | undefined = undefined;
  #upload: BodyWriter | undefined = undefined;
  #interimBytes = 0;
  #pieces = 0;
  /** What the reply's head says of the connection. */
  #keepAlive = false;
  #idleTime = 0;

  constructor(endpoint: Endpoint, pool: IdlePool<BackendConnection>, mostHeadBytes: number, dialled?: Socket) {
    this.endpoint = endpoint;
    this.#pool = pool;
    this.#mostHeadBytes = mostHeadBytes;
    const socket = dialled ?? dial(endpoint, 'http/1.1', () => this.#onConnect());
    const channel = new Channel(socket, mostHeadBytes, this);
    this.#channel = channel;
    // An error closes the socket, and `onClose` reports it later in the turn.
    socket.on('error', () => {
      channel.hasEnded = true;
    });
    outliveFailedWrites(socket, (error) => {
      channel.writeError ??= error;
    });
    if (dialled !== undefined) this.#onConnect();
  }

  /** Nothing has arrived unasked. A read counts though it is not served yet, or it would pass for the next reply. */
  get isQuiet(): boolean {
    const { queuedReads, hasEnded, reader } = this.#channel;
    return queuedReads === 0 && !hasEnded && reader.unreadBytes === 0;
  }

  send(request: OutgoingRequest, handler: ReplyHandler): void {
    this.#request = request;
    this.#handler = handler;
    this.#interimBytes = 0;
    this.#pieces = 0;
    this.requests++;
    if (this.#state === 'idle') this.#write(request, handler);
  }

  isWaitingForTurn(): boolean {
    return this.#channel.isWaitingForTurn;
  }

  resume(): void {
    if (this.#state === 'reading body') this.#channel.resume();
  }

  abort(): void {
    if (this.#handler !== undefined) this.close();
  }

  close(): void {
    const upload = this.#upload;
    this.#release('gone');
    this.#channel.socket.destroy();
    upload?.stop();
  }

  onInput(): void {
    const handler = this.#handler;
    if (handler === undefined) {
      this.#fail('protocol', 'the backend sent a reply to no request');
      return;
    }
    const { reader } = this.#channel;
    try {
      const head = this.#state === 'awaiting head' ? this.#readFinalHead(handler) : undefined;
      if (this.#state !== 'reading body') return;
      if (++this.#pieces === PIECES_OF_A_STREAM && reader.state !== 'counted body') this.#channel.startPacing();
      // Read first, so that a body which is malformed from its start still gives 502.
      const data = reader.readBody();
      if (head !== undefined) handler.onHead(head.status, head.headers);
      if (this.#handler !== handler) return;
      if (reader.state === 'head') this.#finish(handler, data);
      else if (data !== undefined && !handler.onData(data)) this.#channel.pause();
    } catch (error) {
      if (!(error instanceof MalformedMessage)) throw error;
      this.#fail('protocol', `the backend's reply is malformed: ${error.message}`);
    }
  }

  onDrain(): void {
    this.#upload?.resume();
  }

  onEnd(): void {
    if (this.#handler !== undefined && this.#channel.reader.state === 'body until close')
      this.#finish(this.#handler, undefined);
    else this.onClose();
  }

  onClose(): void {
    const { socket, outbox, writeError } = this.#channel;
    const wasNeverSent =
      this.#state === 'connecting' || (this.#state === 'awaiting head' && !this.#upload && outbox.isHolding);
    this.#fail(wasNeverSent ? 'connect' : 'reset', (socket.errored ?? writeError)?.message ?? CLOSED);
  }

  #onConnect(): void {
    if (this.#state !== 'connecting') return;
    this.#state = 'idle';
    this.#channel.startReading();
    if (this.#request !== undefined && this.#handler !== undefined) this.#write(this.#request, this.#handler);
  }

  #write(request: OutgoingRequest, handler: ReplyHandler): void {
    this.#state = 'awaiting head';
    handler.onConnect();
    if (this.#handler !== handler) return;
    const { method, body, length } = request;
    const { outbox } = this.#channel;
    if (body === undefined) {
      writeRequestHead(outbox, request, length !== undefined || expectsBody(method) ? 0 : undefined);
    } else if (Buffer.isBuffer(body)) {
      writeRequestHead(outbox, request, body.length);
      outbox.writeBytes(body);
    } else {
      writeRequestHead(outbox, request, length ?? CHUNKED);
      // The source may fail before `send` has returned, when the handler must not hear of it yet.
      const upload: BodyWriter = new BodyWriter(this.#channel, body, length ?? CHUNKED, (cause) => {
        upload.stop();
        this.#channel.socket.destroy(new Error(cause));
      });
      this.#upload = upload;
      body.start(upload);
    }
  }

  #readFinalHead(handler: ReplyHandler): ReplyHead | undefined {
    while (this.#state === 'awaiting head') {
      const head = this.#channel.reader.readHead(parseReplyHead, this.#request?.method);
      if (head === undefined) break;
      if (head.status >= 200) {
        this.#state = 'reading body';
        this.#keepAlive = head.keepAlive;
        this.#idleTime = head.idleTime;
        return head;
      }
      if (head.status === 101) this.#switchProtocols(head, handler);
      else this.#passInterim(head, handler);
    }
    return undefined;
  }

  #switchProtocols({ headers }: ReplyHead, handler: ReplyHandler): void {
    if (this.#request?.upgrade === undefined || this.#upload?.state === 'sending')
      throw new MalformedMessage('101 was not expected');
    this.#release('gone');
    handler.onUpgrade(headers, new UpgradedStream(this.#channel));
  }

  #passInterim({ status, headers, size }: ReplyHead, handler: ReplyHandler): void {
    this.#interimBytes += size;
    if (this.#interimBytes > this.#mostHeadBytes) throw new MalformedMessage('its interim replies are too large');
    if (status !== 100) handler.onInterim(status, headers);
  }

  #finish(handler: ReplyHandler, data: Buffer | undefined): void {
    const { reader, outbox, writeError } = this.#channel;
    // A backend that answers early may never read the rest of the request.
    const isSent = outbox.isEmpty && writeError === undefined && (this.#upload?.state ?? 'sent') === 'sent';
    if (this.#keepAlive && isSent && this.isQuiet) {
      this.#release('idle');
      this.#channel.resume();
      this.#pool.put(this, this.#idleTime);
    } else {
      this.close();
    }
    handler.onEnd(data, reader.trailers);
  }

  #fail(kind: Failure['kind'], cause: string): void {
    const handler = this.#handler;
    if (this.#state === 'idle') this.#pool.remove(this);
    this.close();
    handler?.onFailure({ kind, reused: this.requests > 1, cause });
  }

  #release(state: 'idle' | 'gone'): void {
    this.#state = state;
    this.#channel.stopPacing();
    this.#request = undefined;
    this.#handler = undefined;
    this.#upload = undefined;
  }
}

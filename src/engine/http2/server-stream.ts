import type { Buffer } from 'node:buffer';
import type { Duplex } from 'node:stream';
import type { HeaderList } from '../../sdk/headers.ts';
import type { BodySink, BodySource } from '../io/body.ts';
import { BodyWait } from '../io/body-wait.ts';
import type { Downstream, DownstreamEvents } from '../io/downstream.ts';
import { LINGER_TIME } from '../limits.ts';
import { INITIAL_WINDOW } from './frames.ts';
import type { RequestHead } from './messages.ts';
import type { ServerConnection } from './server-connection.ts';
import { Http2Stream } from './stream.ts';
import { TunnelStream } from './tunnel-stream.ts';

/** One request from a client, and its reply. */
export class ServerStream extends Http2Stream implements Downstream, BodySource {
  readonly openedAt: number;
  readonly #server: ServerConnection;
  readonly #head: RequestHead;
  readonly #headBytes: number;
  #events: DownstreamEvents | undefined = undefined;
  #sink: BodySink | undefined = undefined;
  #tunnel: TunnelStream | undefined = undefined;
  #bodyWait: BodyWait | undefined = undefined;
  #awaitsInvitation: boolean;
  #status = 0;
  /** A head that may turn out to be the whole reply, which gRPC needs as one frame. */
  #heldHeaders: HeaderList | undefined = undefined;
  #lingerUntil: number | undefined = undefined;

  constructor(server: ServerConnection, head: RequestHead, headBytes: number, isEnd: boolean, now: number) {
    super();
    this.openedAt = now;
    this.isReceived = isEnd;
    this.declaredLength = head.method === 'CONNECT' ? undefined : head.length;
    this.#server = server;
    this.#head = head;
    this.#headBytes = headBytes;
    this.#awaitsInvitation = head.expectsContinue && !isEnd;
  }

  /** A body of no declared length may be a conversation, so only a short one of known length is waited for. */
  onArrived(): void {
    const length = this.declaredLength;
    if (this.isReceived || length === undefined || length > INITIAL_WINDOW || this.#awaitsInvitation) this.#serve();
    else if (this.connection !== undefined) this.#bodyWait = new BodyWait(() => this.#serve());
  }

  override onData(chunk: Buffer | undefined, flowBytes: number, isEnd: boolean): void {
    super.onData(chunk, flowBytes, isEnd);
    if (isEnd && this.#bodyWait !== undefined) this.#server.startSoon(this);
  }

  onReset(): void {
    this.onConnectionLost();
  }

  onConnectionLost(): void {
    this.#bodyWait?.cancel();
    this.discard();
    this.#tunnel?.destroy();
    this.#events?.onClientGone();
  }

  /** A client may go on sending for a while after its reply: some drop the reply if they are told to stop at once. */
  hasLingered(now: number): boolean {
    if (!this.isSent || this.#tunnel?.destroyed === false) return false;
    this.#lingerUntil ??= now + LINGER_TIME;
    return now >= this.#lingerUntil;
  }

  start(sink: BodySink): void {
    this.#sink = sink;
    this.startReading();
  }

  inviteBody(): void {
    if (this.#awaitsInvitation && this.#status === 0)
      this.connection?.writer.headers(this.id, [':status', '100'], [], false);
    this.#awaitsInvitation = false;
  }

  writeInterim(status: number, headers: HeaderList): void {
    if (this.#status === 0 && !this.#server.isCongested) this.sendHeaders([':status', String(status)], headers, false);
  }

  writeHead(status: number, headers: HeaderList, length: number | undefined): void {
    // To a CONNECT, any 2xx would say that the tunnel is open.
    this.#status = status < 300 && this.#head.method === 'CONNECT' ? 502 : status;
    this.#heldHeaders = headers;
    if (length === undefined ? !headers.has('grpc-status') : length > 0) this.#sendHead(false);
  }

  write(chunk: Buffer): boolean {
    this.#sendHead(false);
    return this.send(chunk);
  }

  end(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    this.#sendHead(!chunk?.length && trailers === undefined);
    this.sendEnd(chunk, trailers);
    if (this.#tunnel === undefined) this.discard();
  }

  abort(): void {
    this.discard();
    if (this.connection !== undefined) this.#server.abort(this);
    this.#tunnel?.destroy();
  }

  retire(): void {
    this.#server.retire();
  }

  upgrade(headers: HeaderList): Duplex | undefined {
    if (this.connection === undefined || this.#head.protocol === undefined) return undefined;
    const fields = headers.clone();
    fields.delete('content-length');
    this.#status = 200;
    this.sendHeaders([':status', '200'], fields, false);
    this.#tunnel = new TunnelStream(this);
    return this.#tunnel;
  }

  onConnectionClose(listener: () => void): void {
    this.#server.onClose(listener);
  }

  protected deliver(chunk: Buffer): boolean {
    return this.#sink?.onBodyData(chunk) ?? true;
  }

  protected deliverEnd(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    this.#sink?.onBodyEnd(chunk, trailers);
  }

  protected onDrain(): void {
    if (this.#tunnel !== undefined) this.#tunnel.onDrain();
    else if (!this.isEnding) this.#events?.onDrain();
  }

  #serve(): void {
    this.#bodyWait?.cancel();
    this.#bodyWait = undefined;
    if (this.connection === undefined || this.#events !== undefined) return;
    const { method, target, protocol, headers } = this.#head;
    const isWhole = this.isReceived && this.receivedTrailers === undefined;
    const whole = isWhole && protocol === undefined ? this.takeBody() : undefined;
    const request = {
      connection: this.#server.client,
      method: protocol === undefined ? method : 'GET',
      target,
      httpVersion: '2.0',
      headers,
      headBytes: this.#headBytes,
      body: isWhole || protocol !== undefined ? whole : this,
      length: whole?.length ?? this.declaredLength,
      upgrade: protocol,
    } as const;
    this.#events = this.#server.accept(request, this);
    this.#events.start();
  }

  #sendHead(isEnd: boolean): void {
    const headers = this.#heldHeaders;
    if (headers === undefined) return;
    this.#heldHeaders = undefined;
    this.sendHeaders([':status', String(this.#status)], headers, isEnd);
  }
}

import { TLSSocket } from 'node:tls';
import { LRUCache } from 'lru-cache';
import { dial } from './dial.ts';
import type { Endpoint, OutgoingRequest, ReplyHandler, Scheme, Transport, UpstreamRequest } from './transport.ts';

/** How many backends' choices by ALPN are remembered, and for how many milliseconds. */
const CHOICES = { max: 4096, ttl: 300_000 };

export const isHttp2 = (scheme: Scheme): boolean => scheme === 'grpc' || scheme === 'grpcs' || scheme === 'h2c';

/** Gives each request to the transport for its backend's scheme, or for the protocol that the backend chooses. */
export class TransportByScheme implements Transport {
  readonly #http1: Transport;
  readonly #http2: Transport;
  #choices: LRUCache<string, Transport> | undefined = undefined;

  constructor(http1: Transport, http2: Transport) {
    this.#http1 = http1;
    this.#http2 = http2;
  }

  send(endpoint: Endpoint, request: OutgoingRequest, handler: ReplyHandler): UpstreamRequest {
    // Only HTTP/1.1 can switch protocols, and most h2c servers speak both.
    if (request.upgrade !== undefined) return this.#http1.send(endpoint, request, handler);
    if (endpoint.alpn) return this.#sendAsChosen(endpoint, request, handler);
    return (isHttp2(endpoint.scheme) ? this.#http2 : this.#http1).send(endpoint, request, handler);
  }

  closeIdle(endpoint: Endpoint): void {
    this.#http1.closeIdle(endpoint);
    this.#http2.closeIdle(endpoint);
  }

  close(): void {
    this.#http1.close();
    this.#http2.close();
  }

  #sendAsChosen(endpoint: Endpoint, request: OutgoingRequest, handler: ReplyHandler): UpstreamRequest {
    const chosen = this.#choices?.get(endpoint.key);
    if (chosen === undefined) return this.#negotiate(endpoint, request, handler);
    return chosen.send(endpoint, request, {
      onConnect: () => handler.onConnect(),
      onInterim: (status, headers) => handler.onInterim(status, headers),
      onHead: (status, headers) => handler.onHead(status, headers),
      onData: (chunk) => handler.onData(chunk),
      onEnd: (chunk, trailers) => handler.onEnd(chunk, trailers),
      onUpgrade: (headers, socket) => handler.onUpgrade(headers, socket),
      // The backend may speak the other protocol by now. As with a stale connection, the proxy tries once more.
      onFailure: (failure) => {
        this.#choices?.delete(endpoint.key);
        handler.onFailure(failure.kind === 'connect' ? { ...failure, reused: true } : failure);
      },
    });
  }

  #negotiate(endpoint: Endpoint, request: OutgoingRequest, handler: ReplyHandler): UpstreamRequest {
    let sent: UpstreamRequest | undefined;
    let isAborted = false;
    const onError = ({ message }: Error): void => {
      if (!isAborted && sent === undefined) handler.onFailure({ kind: 'connect', reused: false, cause: message });
    };
    const socket = dial(endpoint, ['h2', 'http/1.1'], () => {
      const chosen = socket instanceof TLSSocket && socket.alpnProtocol === 'h2' ? this.#http2 : this.#http1;
      this.#choices ??= new LRUCache(CHOICES);
      this.#choices.set(endpoint.key, chosen);
      sent = chosen.send(endpoint, request, handler, socket);
      // The handler may have given up from inside `send`.
      if (isAborted) sent.abort();
    }).on('error', onError);
    return {
      isWaitingForTurn: () => sent?.isWaitingForTurn?.() === true,
      resume: () => sent?.resume(),
      abort: () => {
        isAborted = true;
        if (sent === undefined) socket.destroy();
        else sent.abort();
      },
    };
  }
}

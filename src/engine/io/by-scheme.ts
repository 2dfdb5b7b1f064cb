import type { Endpoint, OutgoingRequest, ReplyHandler, Scheme, Transport, UpstreamRequest } from './transport.ts';

export const isHttp2 = (scheme: Scheme): boolean => scheme === 'grpc' || scheme === 'grpcs' || scheme === 'h2c';

/** Gives each request to the transport for its backend's scheme. */
export class TransportByScheme implements Transport {
  readonly #http1: Transport;
  readonly #http2: Transport;

  constructor(http1: Transport, http2: Transport) {
    this.#http1 = http1;
    this.#http2 = http2;
  }

  send(endpoint: Endpoint, request: OutgoingRequest, handler: ReplyHandler): UpstreamRequest {
    // Only HTTP/1.1 can switch protocols, and most h2c servers speak both.
    const transport = isHttp2(endpoint.scheme) && request.upgrade === undefined ? this.#http2 : this.#http1;
    return transport.send(endpoint, request, handler);
  }

  closeIdle(endpoint: Endpoint): void {
    this.#http1.closeIdle(endpoint);
    this.#http2.closeIdle(endpoint);
  }

  close(): void {
    this.#http1.close();
    this.#http2.close();
  }
}

// NTLM and Negotiate sign in a connection, not a request. Whoever sends the next request on it acts as that user, so
// it must stay with the client connection that signed it in.

import { nodeTag } from '../../sdk/addresses.ts';
import type { Connection, Context } from '../../sdk/context.ts';
import type { HeaderList } from '../../sdk/headers.ts';
import type { Downstream } from '../io/downstream.ts';
import type { Endpoint, Transport } from '../io/transport.ts';
import type { Node } from '../upstream/upstream.ts';

/** For each thread, so that such clients cannot fill the pool of idle connections. Further ones get no reuse. */
const MOST_PINS = 4096;
const MOST_PINS_PER_CONNECTION = 16;
const CONNECTION_SCHEME = /^\s*(?:ntlm|negotiate|nego2|kerberos)\b/i;

/** A backend connection that belongs to one client. */
interface Pin {
  readonly nodeTag: string;
  /** The key of the shared endpoint that `endpoint` is a private copy of. */
  readonly sharedKey: string;
  readonly endpoint: Endpoint;
}

export function signsInConnection({ wire }: HeaderList): boolean {
  for (let at = 0; at < wire.length; at += 3) {
    const isCredential = wire[at] === 'authorization' || wire[at] === 'proxy-authorization';
    if (isCredential && CONNECTION_SCHEME.test(wire[at + 2] ?? '')) return true;
  }
  return false;
}

/** The same backend, on a connection that carries one request. */
export function singleUse(endpoint: Endpoint): Endpoint {
  return { ...endpoint, key: `${endpoint.key} once`, alpn: false, keepAlive: { size: 0, idleTime: 0, requests: 1 } };
}

/** A trusted proxy carries many clients on one connection, so the client's address counts too. */
const pinName = ({ proxy, request }: Context): string => `${proxy.upstream?.id} ${request.clientAddress}`;

/** Keeps signed-in HTTP/1.1 backend connections to their clients, and closes them when those leave. */
export class ConnectionAffinity {
  readonly #transport: Transport;
  readonly #clients = new Map<Connection, Map<string, Pin>>();
  #pins = 0;
  #lastId = 0;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  /** The tag of the node at which this client has signed in. */
  nodeFor(ctx: Context): string | undefined {
    return this.#pinOf(ctx)?.nodeTag;
  }

  /** `shared`, unless the client signs in with this request or has done so. */
  endpointFor(ctx: Context, client: Downstream, node: Node, shared: Endpoint): Endpoint {
    const pin = this.#pinOf(ctx);
    if (pin?.sharedKey === shared.key) return pin.endpoint;
    if (!signsInConnection(ctx.request.headers)) return shared;
    // A subrequest may run after its client's connection has closed.
    if (ctx.outer !== undefined || this.#pins >= MOST_PINS) return singleUse(shared);
    const pins = this.#clients.get(ctx.connection) ?? this.#addClient(ctx.connection, client);
    const name = pinName(ctx);
    const [oldest = name] = pins.keys();
    this.#unpin(pins, pins.has(name) || pins.size < MOST_PINS_PER_CONNECTION ? name : oldest);
    // A limit on requests would close the connection in the middle of a sign-in.
    const keepAlive = { size: 1, idleTime: shared.keepAlive.idleTime, requests: Number.POSITIVE_INFINITY };
    const endpoint = { ...shared, key: `${shared.key} client ${++this.#lastId}`, alpn: false, keepAlive };
    pins.set(name, { nodeTag: nodeTag(node.address), sharedKey: shared.key, endpoint });
    this.#pins++;
    return endpoint;
  }

  #pinOf(ctx: Context): Pin | undefined {
    if (this.#pins === 0 || ctx.outer !== undefined) return undefined;
    return this.#clients.get(ctx.connection)?.get(pinName(ctx));
  }

  #addClient(connection: Connection, client: Downstream): Map<string, Pin> {
    const pins = new Map<string, Pin>();
    this.#clients.set(connection, pins);
    client.onConnectionClose(() => {
      this.#clients.delete(connection);
      for (const name of pins.keys()) this.#unpin(pins, name);
    });
    return pins;
  }

  #unpin(pins: Map<string, Pin>, name: string): void {
    const pin = pins.get(name);
    if (pin === undefined) return;
    pins.delete(name);
    this.#pins--;
    this.#transport.closeIdle(pin.endpoint);
  }
}

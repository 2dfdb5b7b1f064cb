// One request, as plugins and the router see it.
import type { X509Certificate } from 'node:crypto';
import type { Readable, Transform } from 'node:stream';
import type { Consumer } from '../model/consumer.ts';
import type { Entity } from '../model/entity.ts';
import type { HeaderList } from './headers.ts';
import type { BodyCharge } from './held-body.ts';

export interface TlsInfo {
  readonly serverName: string | undefined;
  readonly protocol: string;
  readonly cipher: string;
  /** The client's certificate, whether or not it was verified. */
  readonly certificate: X509Certificate | undefined;
  /** `SUCCESS`, `NONE` or `FAILED:reason`. */
  readonly verification: string;
}

export interface Connection {
  /** The peer, or the source that a trusted load balancer gave by PROXY protocol. */
  readonly remoteAddress: string;
  readonly remotePort: number;
  readonly localAddress: string;
  readonly localPort: number;
  /** The port on which the client reached the load balancer, if that gave it by PROXY protocol. */
  readonly dialledPort?: number | undefined;
  /** The peer is one of `--trusted-proxies`. */
  readonly trusted: boolean;
  readonly tls: TlsInfo | undefined;
}

/** A listener of a Gateway. */
export interface ListenerInfo {
  readonly id: string;
  /** Its Gateway, as `NAMESPACE/NAME`. */
  readonly group: string;
  /** The port that clients dial. */
  readonly externalPort: number;
}

/** What the client sent. The backend receives it with whatever plugins change. */
export interface Request {
  method: string;
  readonly scheme: 'http' | 'https';
  readonly httpVersion: string;
  /** In lower case, with no port and no final dot. */
  readonly host: string;
  /** Path and query exactly as they were sent. */
  readonly target: string;
  /** Decoded and normalised. Assigning it also sets `rawPath`. */
  path: string;
  /** The escaped path that the backend receives. Assigning it leaves `path` alone. */
  rawPath: string;
  /** Escaped, with no `?`. */
  query: string;
  readonly headers: HeaderList;
  /** The client, as later plugins and the backend are told. At first the peer, or the one that trusted proxies name. */
  clientAddress: string;
  clientPort: number;
  /** The first value of a query argument, decoded. */
  arg(name: string): string | undefined;
  cookie(name: string): string | undefined;

  readonly hasBody: boolean;
  /** The whole body, if it has been read or set. */
  readonly body: Buffer | undefined;
  /**
   * Reads the whole body, which the backend still receives. One over `limit` bytes ends the request with 413, and
   * one for which the budget for bodies has no room with 503.
   */
  readBody(limit?: number): Promise<Buffer>;
  /** Like `readBody`, but a longer body gives `undefined` and goes on to the backend unharmed. */
  tryReadBody(limit: number): Promise<Buffer | undefined>;
  setBody(body: Buffer | string): void;
  /** Replaces the body with a stream of `length` bytes. */
  setBodyStream(body: Readable, length: number): void;
  /** Ends the request with 413 as soon as the body is known to be longer than `limit` bytes. */
  limitBody(limit: number): void;
  /** Passes the body through a stream on its way to the backend. Its length is dropped unless `keepsLength`. */
  transformBody(transform: Transform, keepsLength?: boolean): void;
  /** The size of the head, and of as much of the body as has arrived. */
  readonly bytesReceived: number;
}

export interface Response {
  /** 0 until there is a reply. 499 if the client left before one. */
  status: number;
  /** Headers that are set before the backend answers replace those of the same name in its reply. */
  readonly headers: HeaderList;
  /** The backend's trailers, from the last call of a body filter on. What is left here is sent. */
  trailers: HeaderList | undefined;
  /** Who made the reply. */
  readonly source: 'upstream' | 'plugin' | 'gateway' | undefined;
  /** The body was sent to its end. */
  readonly finished: boolean;
  readonly bodyBytesSent: number;
}

/** An upstream that a plugin may send requests to. See `PluginScope.upstream`. */
export interface UpstreamHandle {
  readonly id: string;
}

/** Sees the backend's reply before any filter does. It must copy what it keeps, and change nothing. */
export interface ReplyWatcher {
  /** Unless `isFramed`, the body ends when the connection does, so one that was cut short looks whole. */
  onHead(status: number, headers: HeaderList, isFramed: boolean): void;
  /** Each piece of the body. `last` comes once, perhaps with an empty piece, and never if the reply breaks off. */
  onBody(chunk: Buffer, last: boolean): void;
}

/** How the request is proxied. Plugins may assign the first group of members until `before_proxy` ends. */
export interface Proxying {
  /** Replaces the route's upstream. */
  upstream: UpstreamHandle | undefined;
  /** Replaces the Host that `pass_host` would send. */
  host: string | undefined;
  /** Replaces the upstream's scheme. */
  scheme: 'http' | 'https' | 'h2c' | 'grpc' | 'grpcs' | undefined;
  /** The node to try first, if it is healthy: the first 24 hex digits of the SHA-256 of its `address:port`. */
  preferredNode?: string | undefined;

  /** `address:port` of the node tried last. */
  readonly node: string | undefined;
  /** The name from which its address was resolved, if it has one. */
  readonly nodeName?: string | undefined;
  readonly tries: number;
  readonly status: number | undefined;
  /** Milliseconds from the first try to the reply's head, and to its end. */
  readonly headerTime: number | undefined;
  readonly responseTime: number | undefined;
  /** Why the last try failed. */
  readonly failure: string | undefined;
  /** Call it before `before_proxy` ends. */
  watch(watcher: ReplyWatcher): void;
}

/** Who the caller is. */
export interface Identity {
  readonly consumer: Readonly<Consumer>;
  /** Absent if the credential stands in the consumer itself. */
  readonly credentialId: string | undefined;
}

export interface CredentialNames {
  readonly headers: readonly string[];
  /** Query arguments. */
  readonly args: readonly string[];
}

export type VariableValue = string | number | boolean | undefined | readonly unknown[] | object;

export interface Context {
  readonly connection: Connection;
  readonly request: Request;
  readonly response: Response;
  readonly proxy: Proxying;
  /** Absent when no route matched, in which case only global rules run. */
  readonly route: Readonly<Entity<'routes'>> | undefined;
  readonly service: Readonly<Entity<'services'>> | undefined;
  /** Absent unless a Gateway's listener took the request. */
  readonly listener?: ListenerInfo | undefined;
  /** The route's host and path patterns that matched. */
  readonly matchedHost: string | undefined;
  readonly matchedPath: string | undefined;
  /** What `:name` or `*name` captured. An unnamed star is `:ext`. */
  param(name: string): string | undefined;

  readonly identity: Identity | undefined;
  /** Names the caller to later plugins and to the backend, and brings in the consumer's plugins. */
  authenticate(identity: Identity): void;
  /** Where this request's plugins read credentials from, if any of them says. */
  readonly credentialNames?: readonly CredentialNames[];

  /** Milliseconds since 1970 at which the request's head arrived. */
  readonly startedAt: number;
  /** Milliseconds since then, with fractions. */
  readonly elapsed: number;

  /** One of nginx's or APISIX's variables. To read the same one often, compile it once with `variable`. */
  var(name: string): VariableValue;
  /** Gives a variable that is not built in a value for this request. */
  setVar(name: string, value: VariableValue): void;
  /** What `setVar` has set. */
  readonly assignedVars: ReadonlyMap<string, VariableValue> | undefined;

  /** Runs once the request is over, however it ends, after every `log` phase. */
  defer(cleanUp: () => void): void;
  /**
   * For a body that the plugin gathers itself. The charge is released when the request is over, unless its lifetime
   * is `until-released`.
   */
  chargeBody(lifetime?: 'request' | 'until-released'): BodyCharge;
  /** The request whose `subrequest` made this one. */
  readonly outer: Context | undefined;
  /** Sends a request through the gateway's own routes and plugins, as the same client. At most 4 deep. */
  subrequest(request: Subrequest): Promise<SubrequestReply>;
}

export interface Subrequest {
  method?: string;
  target: string;
  httpVersion?: '1.0' | '1.1';
  /** With no `Host`, that of the outer request is used. */
  headers?: HeaderList;
  body?: Buffer;
  /** The call fails if the reply's body is longer. 8 MiB by default. */
  replyLimit?: number;
  signal?: AbortSignal;
}

export interface SubrequestReply {
  status: number;
  headers: HeaderList;
  body: Buffer;
}

/** A value that a plugin keeps for one request, from one phase to another. */
export class RequestState<T> {
  readonly #values = new WeakMap<Context, T>();

  get(ctx: Context): T | undefined {
    return this.#values.get(ctx);
  }

  set(ctx: Context, value: T): void {
    this.#values.set(ctx, value);
  }
}

import { Buffer } from 'node:buffer';
import { pipeline, Readable, type Transform } from 'node:stream';
import { encodePath, encodeUnsafe } from '../../sdk/bytes.ts';
import type { Request } from '../../sdk/context.ts';
import { type HeaderList, headerKey } from '../../sdk/headers.ts';
import { findArg, findCookie } from '../../sdk/query.ts';
import type { Charge } from '../body-budget.ts';
import type { Downstream, IncomingRequest } from '../io/downstream.ts';
import { BUFFERED_BODY_BYTES, WHOLE_WRITE_BYTES } from '../limits.ts';
import type { Services } from '../services.ts';
import { addForwardedHeaders, forwardedClient } from './forwarded.ts';
import { addressClaims, screenHeaders } from './request-headers.ts';
import { type BodyOwner, piecesOf, StreamedBody, tooLarge } from './streamed-body.ts';
import { parseHost, parseTarget } from './target.ts';

export class ClientRequest implements Request {
  /** False if the host or the target must be refused. */
  readonly isValid: boolean;
  readonly scheme: 'http' | 'https';
  readonly httpVersion: string;
  readonly host: string;
  readonly target: string;
  /** `path` as the router saw it. */
  matchedPath: string;
  readonly headers: HeaderList;
  readonly addressClaims: string[] | undefined;
  clientAddress: string;
  clientPort: number;
  body: Buffer | undefined;
  /** Set while the body is not all in `body`. */
  stream: StreamedBody | undefined;
  /** The length to declare to the backend. */
  length: number | undefined;
  readonly #incoming: IncomingRequest;
  readonly #fromClient: StreamedBody | undefined;
  readonly #silence: number;
  readonly #owner: BodyOwner;
  /** The stream that `body` was read from, and the charge for one that a plugin set. */
  #collected: StreamedBody | undefined = undefined;
  #replacement: Charge | undefined = undefined;
  #method: string;
  #path: string;
  #rawPath: string;
  #query: string;

  constructor(
    incoming: IncomingRequest,
    downstream: Downstream,
    { limits, trustedProxies }: Services,
    owner: BodyOwner,
  ) {
    const { connection, headers, body } = incoming;
    const target = parseTarget(incoming.target);
    const hostHeader = screenHeaders(headers, connection.trusted);
    const authority = hostHeader === undefined ? '' : (target?.authority ?? hostHeader);
    const host = parseHost(authority);
    if (target?.authority !== undefined) headers.set('Host', authority);
    this.isValid = target !== undefined && host !== undefined;
    this.scheme = connection.tls ? 'https' : 'http';
    this.httpVersion = incoming.httpVersion;
    this.host = host ?? '';
    this.target = target?.authority === undefined ? incoming.target : join(target.rawPath, target.query);
    this.headers = headers;
    this.addressClaims = connection.trusted ? undefined : addressClaims(headers);
    const client = connection.trusted ? forwardedClient(headers, trustedProxies) : undefined;
    this.clientAddress = client?.address ?? connection.remoteAddress;
    this.clientPort = client?.port ?? connection.remotePort;
    this.body = Buffer.isBuffer(body) ? body : undefined;
    this.stream =
      body === undefined || Buffer.isBuffer(body)
        ? undefined
        : new StreamedBody(body, owner, () => downstream.inviteBody());
    this.length = incoming.length;
    this.#incoming = incoming;
    this.#fromClient = this.stream;
    this.#silence = limits.clientSilence;
    this.#owner = owner;
    this.#method = incoming.method;
    this.#path = target?.path ?? '';
    this.matchedPath = this.#path;
    this.#rawPath = target?.rawPath ?? '';
    this.#query = target?.query ?? '';
    addForwardedHeaders(headers, connection, authority);
  }

  get method(): string {
    return this.#method;
  }

  set method(method: string) {
    if (headerKey(method) === undefined) throw new Error(`${JSON.stringify(method)} is not a valid method`);
    this.#method = method;
  }

  get path(): string {
    return this.#path;
  }

  set path(path: string) {
    this.#path = rooted(path);
    this.#rawPath = encodePath(this.#path);
  }

  get rawPath(): string {
    return this.#rawPath;
  }

  set rawPath(rawPath: string) {
    this.#rawPath = encodeUnsafe(rooted(rawPath));
  }

  get query(): string {
    return this.#query;
  }

  set query(query: string) {
    this.#query = encodeUnsafe(query);
  }

  /** The path and query for the backend. */
  get outgoingTarget(): string {
    // An empty query is part of the client's bytes too.
    return this.#query === '' && this.target.length === this.#rawPath.length + 1 && this.target === `${this.#rawPath}?`
      ? this.target
      : join(this.#rawPath, this.#query);
  }

  get hasBody(): boolean {
    return this.stream !== undefined || (this.body !== undefined && this.body.length > 0);
  }

  get bytesReceived(): number {
    return this.#incoming.headBytes + (this.#fromClient?.bytes ?? this.#incoming.length ?? 0);
  }

  arg(name: string): string | undefined {
    return findArg(this.#query, name);
  }

  cookie(name: string): string | undefined {
    return findCookie(this.headers.getAll('cookie').join('; '), name);
  }

  async readBody(limit: number = BUFFERED_BODY_BYTES.usual): Promise<Buffer> {
    if (this.stream?.isTaken) throw new Error('the request body has already gone to the backend');
    const body = await this.tryReadBody(limit);
    if (body === undefined) throw tooLarge();
    return body;
  }

  async tryReadBody(limit: number): Promise<Buffer | undefined> {
    const most = Math.min(limit, BUFFERED_BODY_BYTES.most);
    if (this.stream === undefined) return (this.body?.length ?? 0) > most ? undefined : (this.body ?? Buffer.alloc(0));
    if (this.stream.isTaken || (this.length ?? 0) > most) return undefined;
    const { stream } = this;
    const body = await stream.collect(most, this.#silence, this.length);
    if (body === undefined) return undefined;
    this.#collected = stream;
    this.#hold(body);
    return body;
  }

  setBody(body: Buffer | string): void {
    const bytes = typeof body === 'string' ? Buffer.from(body) : body;
    this.#collected?.release();
    this.#replacement ??= this.#owner.chargeBody();
    this.#replacement.hold(bytes.length);
    this.#hold(bytes);
    this.headers.delete('transfer-encoding');
    this.headers.set('Content-Length', this.length ?? 0);
  }

  setBodyStream(body: Readable, length: number): void {
    this.body = undefined;
    this.stream = new StreamedBody(body, this.#owner);
    this.length = length;
    this.headers.delete('transfer-encoding');
    this.headers.set('Content-Length', length);
  }

  limitBody(limit: number): void {
    if (Math.max(this.length ?? 0, this.#fromClient?.bytes ?? 0) > limit) throw tooLarge();
    if (this.#fromClient) this.#fromClient.limit = limit;
  }

  transformBody(transform: Transform, keepsLength = false): void {
    const source = this.stream?.open(0) ?? Readable.from(this.body ?? []);
    // A failure reaches the reader as an error on `transform`.
    this.stream = new StreamedBody(
      pipeline(source, transform, () => {}),
      this.#owner,
    );
    this.body = undefined;
    if (!keepsLength) this.length = undefined;
  }

  /** The body for one try, unless it can be written whole. */
  upload(): StreamedBody | undefined {
    const { body } = this;
    if (body === undefined || body.length <= WHOLE_WRITE_BYTES) return this.stream;
    // Its pieces are the held body's own bytes, which are counted already.
    return new StreamedBody(Readable.from(piecesOf(body)), undefined);
  }

  discardBody(): void {
    this.#fromClient?.discard();
    if (this.stream !== this.#fromClient) this.stream?.discard();
  }

  #hold(body: Buffer): void {
    this.body = body;
    this.length = body.length;
    this.stream = undefined;
  }
}

function rooted(path: string): string {
  return path.startsWith('/') ? path : `/${path}`;
}

function join(rawPath: string, query: string): string {
  return query === '' ? rawPath : `${rawPath}?${query}`;
}

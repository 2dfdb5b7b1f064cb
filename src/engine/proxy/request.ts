import { Buffer } from 'node:buffer';
import { pipeline, Readable, type Transform } from 'node:stream';
import { bytesToText, encodePath, encodeUnsafe } from '../../sdk/bytes.ts';
import type { Request } from '../../sdk/context.ts';
import { type HeaderList, headerKey } from '../../sdk/headers.ts';
import { findArg, findCookie } from '../../sdk/query.ts';
import type { Charge } from '../body-budget.ts';
import { readableOf, sourceOf, sourceOfPieces } from '../io/body.ts';
import type { Downstream, IncomingRequest } from '../io/downstream.ts';
import { BUFFERED_BODY_BYTES, WHOLE_WRITE_BYTES } from '../limits.ts';
import type { Services } from '../services.ts';
import { addForwardedHeaders } from './forwarded.ts';
import { type BodyOwner, StreamedBody, tooLarge } from './request-body.ts';
import { addressClaims, screenHeaders } from './request-headers.ts';
import { applyPathRules, escapeRawBytes, parseHost, parseTarget } from './request-target.ts';
import { Upload } from './upload.ts';

export class ClientRequest implements Request {
  /** False if the host or the target must be refused. */
  readonly isValid: boolean;
  readonly scheme: 'http' | 'https';
  readonly httpVersion: string;
  readonly host: string;
  target: string;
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
  /** `limitBody` has been called. */
  hasBodyLimit = false;
  readonly #incoming: IncomingRequest;
  readonly #escapedTarget: string;
  /** A trusted proxy has said how the client connected. */
  readonly #isForwarded: boolean;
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
    { limits, options, realIp }: Services,
    owner: BodyOwner,
  ) {
    const { connection, headers, body } = incoming;
    const escaped = escapeRawBytes(incoming.target);
    const target = applyPathRules(parseTarget(escaped), options);
    const hostHeader = screenHeaders(headers, connection.trusted);
    // HTTP/1.0 needs no Host. Such a request matches only routes for any host.
    const mayLackHost = hostHeader === undefined && incoming.httpVersion === '1.0' && !headers.has('host');
    const authority = hostHeader === undefined && !mayLackHost ? '' : (target?.authority ?? hostHeader ?? '');
    const host = mayLackHost && target?.authority === undefined ? '' : parseHost(authority);
    if (target?.authority !== undefined) headers.set('Host', authority);
    this.isValid = target !== undefined && host !== undefined;
    this.scheme = connection.tls ? 'https' : 'http';
    this.httpVersion = incoming.httpVersion;
    this.host = host ?? '';
    const text = escaped === incoming.target ? escaped : bytesToText(incoming.target);
    this.target = target?.authority === undefined ? text : join(target.rawPath, target.query);
    this.#escapedTarget = escaped;
    this.headers = headers;
    this.addressClaims = connection.trusted ? undefined : addressClaims(headers);
    const client = realIp.clientOf(headers, connection);
    this.clientAddress = client?.address ?? connection.remoteAddress;
    this.clientPort = client?.port ?? connection.remotePort;
    this.body = Buffer.isBuffer(body) ? body : undefined;
    this.stream = body === undefined || Buffer.isBuffer(body) ? undefined : new StreamedBody(body, owner, downstream);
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
    this.#isForwarded = addForwardedHeaders(headers, connection, authority);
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

  /** The path and query for the backend: the client's own bytes, unless they were normalised or a plugin changed them. */
  get outgoingTarget(): string {
    const target = join(this.#rawPath, this.#query);
    const sent = this.#escapedTarget;
    const hadEmptyQuery = this.#query === '' && sent.length === target.length + 1 && sent === `${target}?`;
    return target === sent || hadEmptyQuery ? this.#incoming.target : target;
  }

  /** The protocol that the client asks to switch to. */
  get upgrade(): string | undefined {
    return this.#incoming.upgrade;
  }

  get hasBody(): boolean {
    return this.stream !== undefined || (this.body !== undefined && this.body.length > 0);
  }

  get bytesReceived(): number {
    return this.#incoming.headBytes + (this.#fromClient?.bytes ?? this.#incoming.length ?? 0);
  }

  /** A Gateway's listener knows the port that clients dial, which otherwise is guessed from the Host. */
  setListenerPort(port: number): void {
    if (!this.#isForwarded) this.headers.set('X-Forwarded-Port', port);
  }

  arg(name: string): string | undefined {
    return findArg(this.#query, name);
  }

  cookie(name: string): string | undefined {
    return findCookie(this.headers.getAll('cookie').join('; '), name);
  }

  async readBody(limit: number = BUFFERED_BODY_BYTES.usual): Promise<Buffer> {
    const body = await this.tryReadBody(limit);
    if (body !== undefined) return body;
    throw this.stream?.isTaken ? new Error('the request body has already gone to the backend') : tooLarge();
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
    this.#collected = undefined;
    this.#replacement ??= this.#owner.chargeBody();
    this.#replacement.hold(bytes.length);
    this.#hold(bytes);
    this.headers.delete('transfer-encoding');
    this.headers.set('Content-Length', this.length ?? 0);
  }

  setBodyStream(body: Readable, length: number): void {
    this.body = undefined;
    this.stream = new StreamedBody(sourceOf(body), this.#owner);
    this.length = length;
    this.headers.delete('transfer-encoding');
    this.headers.set('Content-Length', length);
  }

  limitBody(limit: number): void {
    this.hasBodyLimit = true;
    if (Math.max(this.length ?? 0, this.#fromClient?.bytes ?? 0) > limit) throw tooLarge();
    if (this.#fromClient) this.#fromClient.limit = limit;
  }

  transformBody(transform: Transform, keepsLength = false): void {
    const { stream } = this;
    const input = stream ? readableOf(new Upload(stream, 0)) : Readable.from(this.body ?? []);
    // A failure reaches the reader as an error on `transform`.
    const output = pipeline(input, transform, () => {});
    // Trailers, such as a checksum, describe the body as it came. A plugin that only watches it keeps its length.
    const original = keepsLength ? (stream ?? this.#collected) : undefined;
    this.stream = new StreamedBody(
      sourceOf(output, () => original?.trailers),
      this.#owner,
    );
    this.body = undefined;
    if (!keepsLength) this.length = undefined;
  }

  /** The body for one attempt, unless it can be written whole. */
  bodyToStream(): StreamedBody | undefined {
    const { body } = this;
    const trailers = this.#collected?.trailers;
    if (body === undefined || (body.length <= WHOLE_WRITE_BYTES && trailers === undefined)) return this.stream;
    // Its pieces are the held body's own bytes, which are counted already.
    return new StreamedBody(sourceOfPieces(body, trailers));
  }

  /** Whether trailers follow the body, or the client has announced some. HTTP/1.1 then needs a chunked body. */
  get expectsTrailers(): boolean {
    if (this.#collected !== undefined) return this.#collected.trailers !== undefined;
    const mayHaveThem = this.httpVersion === '2.0' || this.#incoming.length === undefined;
    return mayHaveThem && this.stream !== undefined && this.headers.has('trailer');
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

// A gRPC client reads statuses, where others read HTTP errors and broken connections.
import { STATUS_CODES } from 'node:http';
import { isObject, parseJson } from '../../base/json.ts';
import { encodeGrpcMessage, GRPC_STATUS, grpcStatusOf, isGrpcType } from '../../sdk/grpc.ts';
import { HeaderList } from '../../sdk/headers.ts';
import type { Downstream, IncomingRequest } from './downstream.ts';

/** How much of an error's body is read for its message. */
const MOST_MESSAGE_BYTES = 1024;

export function grpcStatusFields(code: number, message: string): HeaderList {
  return HeaderList.fromRaw(['grpc-status', String(code), 'grpc-message', encodeGrpcMessage(message)]);
}

function messageIn(body: string, status: number, headers: HeaderList): string {
  const json = parseJson(body);
  const isText = !headers.has('content-encoding') && headers.get('content-type')?.startsWith('text/plain');
  const message = isObject(json) ? (json.error_msg ?? json.message) : isText && body.trim();
  return typeof message === 'string' && message !== '' ? message : `${status} ${STATUS_CODES[status] ?? 'Error'}`;
}

/** It changes only what the client gets, so plugins, logs and metrics still see the HTTP status. */
class GrpcDownstream implements Downstream {
  readonly #client: Downstream;
  /** A reply that is not gRPC, held until its body has given the message. */
  #error: { status: number; headers: HeaderList; body: Buffer } | undefined;
  #isHeadSent = false;

  constructor(client: Downstream) {
    this.#client = client;
  }

  inviteBody(): void {
    this.#client.inviteBody();
  }

  writeInterim(status: number, headers: HeaderList): void {
    this.#client.writeInterim(status, headers);
  }

  onConnectionClose(listener: () => void): void {
    this.#client.onConnectionClose(listener);
  }

  writeHead(status: number, headers: HeaderList, length: number | undefined): void {
    this.#isHeadSent = status === 200;
    if (status === 200) this.#client.writeHead(status, headers, length);
    else this.#error = { status, headers, body: Buffer.alloc(0) };
  }

  write(chunk: Buffer): boolean {
    const error = this.#error;
    if (error === undefined) return this.#client.write(chunk);
    const room = MOST_MESSAGE_BYTES - error.body.length;
    if (room > 0) error.body = Buffer.concat([error.body, chunk.subarray(0, room)]);
    return true;
  }

  end(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    const error = this.#error;
    if (error === undefined) {
      this.#client.end(chunk, trailers);
      return;
    }
    if (chunk) this.write(chunk);
    const { status, headers, body } = error;
    const fields = headers.clone();
    if (!fields.has('grpc-status'))
      fields.wire.push(...grpcStatusFields(grpcStatusOf(status), messageIn(body.toString(), status, headers)).wire);
    this.#sendOnly(fields);
  }

  abort(): void {
    const fields = grpcStatusFields(GRPC_STATUS.UNAVAILABLE, 'the reply was cut short');
    if (this.#isHeadSent) this.#client.end(undefined, fields);
    else this.#sendOnly(fields);
  }

  upgrade(): undefined {
    return undefined;
  }

  /** A trailers-only reply. */
  #sendOnly(fields: HeaderList): void {
    fields.delete('content-length');
    fields.delete('content-encoding');
    fields.set('Content-Type', 'application/grpc');
    this.#client.writeHead(200, fields, 0);
    this.#client.end(undefined, undefined);
  }
}

/** The way back to a client: for a gRPC call, one that turns errors into statuses. */
export function downstreamFor({ httpVersion, headers }: IncomingRequest, client: Downstream): Downstream {
  return httpVersion === '2.0' && isGrpcType(headers.get('content-type')) ? new GrpcDownstream(client) : client;
}

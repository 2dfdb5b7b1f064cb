import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { messageOf } from '../base/json.ts';
import type { Awaitable } from '../sdk/phases.ts';

export interface BackendRequest {
  method: string;
  /** Path and query. */
  target: string;
  headers: IncomingHttpHeaders;
  body: string;
}

export interface BackendReply {
  /** 200 by default. */
  status?: number;
  headers?: OutgoingHttpHeaders;
  /** `hello` by default. */
  body?: string | Buffer;
}

export type Responder = (request: BackendRequest) => Awaitable<BackendReply>;

export interface Backend {
  port: number;
  received: BackendRequest[];
  close(): void;
}

async function read(request: IncomingMessage): Promise<BackendRequest> {
  const { method = '', url: target = '', headers } = request;
  return { method, target, headers, body: (await buffer(request)).toString() };
}

/** A server on loopback that records what it is sent. */
export async function startBackend(respond: Responder): Promise<Backend> {
  const received: BackendRequest[] = [];
  const server = createServer(async (incoming, response) => {
    try {
      const request = await read(incoming);
      received.push(request);
      const { status = 200, headers, body = 'hello' } = await respond(request);
      response.writeHead(status, headers).end(body);
    } catch (error) {
      response.statusCode = 500;
      response.end(messageOf(error));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const address = server.address();
  if (address === null || typeof address === 'string') throw new Error('the backend has no port');
  return { port: address.port, received, close: () => server.close().closeAllConnections() };
}

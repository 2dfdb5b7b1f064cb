import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createTcpServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

export interface Seen {
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  rawHeaders: string[];
  body: string;
}

export interface Answer {
  status?: number;
  headers?: Record<string, string | string[]>;
  body?: string | Buffer;
}

/** Nothing listens here, so connections are refused. */
export const DEAD_PORT = 1;

/** An APISIX upstream over loopback ports. */
export function upstreamOf(...ports: number[]) {
  return { nodes: ports.map((port) => ({ host: '127.0.0.1', port, weight: 1 })) };
}

/** Listens on loopback until the test ends. */
export async function listen(server) {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(close);
  const { port } = server.address();
  return { server, port, url: `http://127.0.0.1:${port}`, upstream: upstreamOf(port), sockets, close };
}

/** A backend that handles requests by itself, for streaming and faults. */
export function startServer(handle: (request: IncomingMessage, response: ServerResponse) => void) {
  return listen(createServer({ maxHeaderSize: 128 * 1024, keepAliveTimeout: 600_000 }, handle));
}

export function startTcpServer(handle: (socket: Socket) => void) {
  return listen(createTcpServer(handle));
}

/** A backend that records each request in `seen`. Assign `answer` to change what it says. */
export async function startBackend(answer: Answer | ((seen: Seen) => Answer | Promise<Answer>) = {}) {
  const seen: Seen[] = [];
  const running = await startServer(async (request, response) => {
    const chunks = await request.toArray().catch(() => undefined);
    if (!chunks) return;
    const { method = '', url = '', headers, rawHeaders } = request;
    const one = { method, url, headers, rawHeaders, body: Buffer.concat(chunks).toString() };
    seen.push(one);
    const given = typeof backend.answer === 'function' ? await backend.answer(one) : backend.answer;
    response.statusCode = given.status ?? 200;
    for (const [name, value] of Object.entries({ 'content-type': 'text/plain', ...given.headers }))
      response.setHeader(name, value);
    response.end(given.body ?? 'hello');
  });
  const backend = { ...running, seen, answer, last: () => seen.at(-1) };
  return backend;
}

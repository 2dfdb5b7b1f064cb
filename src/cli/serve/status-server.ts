import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { Socket } from 'node:net';
import type { Logger } from '../../base/logger.ts';
import { makeRoomPast } from '../../base/make-room.ts';
import { peek } from '../../engine/io/peek.ts';
import { parseProxyHeader } from '../../engine/io/proxy-protocol.ts';

interface StatusSources {
  /** Why the process should get no traffic, or `undefined` if it should. */
  whyNotReady(): string | undefined;
  /** Absent on a listener for probes only. */
  scrape?(): Promise<string>;
  /** One more path for the metrics, from `plugin_attr`. */
  exportUri?(): unknown;
  log: Logger;
}

type Reply = [status: number, body: string, headers?: Record<string, string>];

const MOST_CONNECTIONS = 128;
const HEADER_BYTES = 16 * 1024;
const REQUEST_TIME = 10_000;
const SILENCE_TIME = 75_000;

async function replyTo({ method, url = '' }: IncomingMessage, sources: StatusSources): Promise<Reply> {
  if (method !== 'GET' && method !== 'HEAD') return [405, 'use GET\n', { allow: 'GET, HEAD' }];
  const [path] = url.split('?', 1);
  switch (path) {
    case '/healthz':
    case '/status':
      return [200, 'ok\n'];
    case '/readyz':
    case '/status/ready': {
      const cause = sources.whyNotReady();
      return cause === undefined ? [200, 'ok\n'] : [503, `${cause}\n`];
    }
    case '/metrics':
    case '/apisix/prometheus/metrics':
    case sources.exportUri?.():
      if (!sources.scrape) return [404, 'try /healthz or /readyz\n'];
      return [200, await sources.scrape(), { 'content-type': 'text/plain; version=0.0.4; charset=utf-8' }];
    default:
      return [404, 'try /healthz, /readyz or /metrics\n'];
  }
}

/** A load balancer that sends PROXY protocol sends it to its health checks too, and the kubelet never does. */
function skipProxyHeaders(server: Server): void {
  const listeners = server.listeners('connection');
  server.removeAllListeners('connection').on('connection', (socket: Socket) => {
    const timer = setTimeout(() => socket.destroy(), REQUEST_TIME);
    socket.on('error', () => {}).on('close', () => clearTimeout(timer));
    peek(socket, parseProxyHeader, () => {
      clearTimeout(timer);
      for (const listener of listeners) listener.call(server, socket);
      socket.resume();
    });
  });
}

export function createStatusServer(sources: StatusSources): Server {
  const bounds = {
    maxHeaderSize: HEADER_BYTES,
    headersTimeout: REQUEST_TIME,
    requestTimeout: REQUEST_TIME,
    keepAliveTimeout: SILENCE_TIME,
    connectionsCheckingInterval: REQUEST_TIME / 2,
  };
  const server = createServer(bounds, async (request, response) => {
    const [status, body, headers] = await replyTo(request, sources).catch((err): Reply => {
      sources.log.error({ err }, 'the metrics could not be collected');
      return [500, 'see the log\n'];
    });
    response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8', ...headers }).end(body);
  });
  skipProxyHeaders(server);
  makeRoomPast(MOST_CONNECTIONS, server);
  // Bounds the replies that a client which pipelines and does not read can leave waiting.
  server.maxRequestsPerSocket = 16;
  return server.setTimeout(SILENCE_TIME);
}

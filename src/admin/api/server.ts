import { createServer, type RequestListener, type Server } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AdminApi, ListenerOptions } from './api.ts';

// The Admin API is served on its own port and on the control port, under the same bounds.
export const BOUNDS = {
  maxHeaderSize: 16 * 1024,
  headersTimeout: 10_000,
  requestTimeout: 30_000,
  keepAliveTimeout: 75_000,
  connectionsCheckingInterval: 5000,
};

/** Longer than a write can wait for its turn and its outcome. */
export const SILENCE_TIME = 120_000;

const MOST_CONNECTIONS = 1024;

/** In PEM. With `ca`, a client must show a certificate that it signed. */
export interface AdminTls {
  cert: Buffer;
  key: Buffer;
  ca: Buffer | undefined;
}

export function createAdminServer(api: AdminApi, options?: ListenerOptions, tls?: AdminTls): Server {
  const handle: RequestListener = (request, response) => api.handle(request, response, options);
  const handshake = { requestCert: tls?.ca !== undefined, handshakeTimeout: BOUNDS.headersTimeout };
  const server: Server = tls
    ? createTlsServer({ ...BOUNDS, ...tls, ...handshake }, handle)
    : createServer(BOUNDS, handle);
  server.setTimeout(SILENCE_TIME);
  server.maxConnections = MOST_CONNECTIONS;
  return server;
}

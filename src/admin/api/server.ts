import { createServer, type Server } from 'node:http';
import type { AdminApi } from './api.ts';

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

export function createAdminServer(api: AdminApi): Server {
  const server = createServer(BOUNDS, api.handle).setTimeout(SILENCE_TIME);
  server.maxConnections = MOST_CONNECTIONS;
  return server;
}

import { createServer, type Server } from 'node:http';
import { BOUNDS, SILENCE_TIME } from '../server-bounds.ts';
import type { AdminApi } from './api.ts';

const MOST_CONNECTIONS = 1024;

export function createAdminServer(api: AdminApi): Server {
  const server = createServer(BOUNDS, api.handle).setTimeout(SILENCE_TIME);
  server.maxConnections = MOST_CONNECTIONS;
  return server;
}

import { startServer } from '../../support/backend.ts';
import { startGateway } from '../../support/gateway.ts';

/** One route in front of a backend that writes its reply by itself. */
export async function startStreaming(plugins, handle) {
  const { upstream } = await startServer(handle);
  return startGateway({ routes: [{ id: 'r', uri: '/*', upstream, plugins }] });
}

export const VALIDATORS = { etag: '"v1"', 'last-modified': 'Thu, 01 Jan 2026 00:00:00 GMT' };

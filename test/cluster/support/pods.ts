// Backends at pods' addresses, and the objects that lead to them.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { WebSocketServer } from 'ws';
import { slice } from '../../support/objects.ts';
import { podAddress } from './cluster.ts';

const PORT = 8080;
let started = 0;

export type Pod = Awaited<ReturnType<typeof startPod>>;

/** Answers `{ pod, url, headers }`, holds `/held` until `release`, and echoes WebSocket messages. */
export async function startPod(name: string) {
  const address = podAddress(started++);
  const held: (() => void)[] = [];
  const server = createServer({ keepAliveTimeout: 600_000 }, ({ url, headers }, response) => {
    const answer = () => response.end(JSON.stringify({ pod: name, url, headers }));
    if (!server.listening) response.setHeader('connection', 'close');
    if (url.endsWith('/held')) held.push(answer);
    else answer();
  });
  const sockets = new WebSocketServer({ server }).on('connection', (socket) => {
    socket.on('error', () => {}).on('message', (data) => socket.send(data));
  });
  await once(server.listen(PORT, address), 'listening');
  return {
    name,
    address,
    held,
    release: () => {
      for (const answer of held.splice(0)) answer();
    },
    /** As on SIGTERM: no new connections, idle ones closed, and the rest left to finish. */
    drain: () => void server.close(),
    stop() {
      server.close().closeAllConnections();
      for (const socket of sockets.clients) socket.terminate();
    },
  };
}

export const namespace = (name: string) => ({ apiVersion: 'v1', kind: 'Namespace', metadata: { name } });

export const sliceOf = (service: string, ready: Pod[], terminating: Pod[] = []) =>
  slice(service, [
    ...ready.map(({ address }) => address),
    ...terminating.map(({ address }) => ({ addresses: [address], conditions: { ready: false, terminating: true } })),
  ]);

import type { Server, Socket } from 'node:net';

/** Past `most` connections the oldest is closed, since refusing the newest would let idle clients lock others out. */
export function makeRoomPast(most: number, server: Server): void {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    const [oldest] = sockets;
    if (oldest && sockets.size > most) sockets.delete(oldest.destroy());
  });
}

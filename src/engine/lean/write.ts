import type { Socket } from 'node:net';

/** Node encodes a string of up to 16 KiB on the stack, which beats gathering buffers. */
const LONGEST_INLINED = 8 * 1024;

/** Writes latin1 text around some bytes in one system call. False asks for no more until `drain`. */
export function writeMessage(socket: Socket, before: string, body: Buffer | undefined, after: string): boolean {
  if (body === undefined) return socket.write(before + after, 'latin1');
  if (before === '' && after === '') return socket.write(body);
  if (body.length <= LONGEST_INLINED) return socket.write(before + body.toString('latin1') + after, 'latin1');
  socket.cork();
  socket.write(before, 'latin1');
  socket.write(body);
  const hasRoom = socket.write(after, 'latin1');
  socket.uncork();
  return hasRoom;
}

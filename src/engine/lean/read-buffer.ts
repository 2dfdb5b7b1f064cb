import type { Socket } from 'node:net';

/** Every lean connection reads into this, which spares an allocation per read. Copy what must outlast the read. */
export const readBuffer = Buffer.allocUnsafeSlow(128 * 1024);

export function ownCopy(bytes: Buffer): Buffer {
  return bytes.buffer === readBuffer.buffer ? Buffer.from(bytes) : bytes;
}

let symbols: (symbol | undefined)[] | undefined;

/**
 * Gives an accepted socket what the `onread` option gives one that is dialled, as Node has no option for that. If
 * Node's insides have changed, it does nothing and the socket goes on with `data` events.
 */
export function readIntoBuffer(socket: Socket, onRead: (size: number) => boolean): void {
  const named = (name: string): symbol | undefined =>
    Object.getOwnPropertySymbols(socket).find(({ description }) => description === name);
  symbols ??= [named('kBuffer'), named('kBufferCb')];
  const [buffer, callback] = symbols;
  const handle: { useUserBuffer?(buffer: Buffer): void } | null = Reflect.get(socket, '_handle');
  if (buffer === undefined || callback === undefined || !handle?.useUserBuffer) return;
  if (Reflect.get(socket, buffer) !== readBuffer) handle.useUserBuffer(readBuffer);
  Reflect.set(socket, buffer, readBuffer);
  Reflect.set(socket, callback, onRead);
}

/** Brings `data` events back. */
export function readAsStream(socket: Socket): void {
  readIntoBuffer(socket, (size) => socket.push(Buffer.from(readBuffer.subarray(0, size))));
}

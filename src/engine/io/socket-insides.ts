// What the codecs need of a socket and Node has no option for. If Node's insides change, the stream does the work.
import { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';

interface Handle {
  readonly fd?: number;
  useUserBuffer?(buffer: Buffer): void;
}

/** Every HTTP connection reads into this, which spares an allocation per read. The next read overwrites it. */
export const readBuffer = Buffer.allocUnsafeSlow(128 * 1024);

let symbols: (symbol | undefined)[] | undefined;

const handleOf = (socket: Socket): Handle | null | undefined => Reflect.get(socket, '_handle');

/** Gives an open socket what the `onread` option gives one that is dialled. False if `data` events must do. */
export function readIntoBuffer(socket: Socket, onRead: (size: number) => boolean): boolean {
  const named = (name: string): symbol | undefined =>
    Object.getOwnPropertySymbols(socket).find(({ description }) => description === name);
  symbols ??= [named('kBuffer'), named('kBufferCb')];
  const [buffer, callback] = symbols;
  const handle = handleOf(socket);
  if (buffer === undefined || callback === undefined || !handle?.useUserBuffer) return false;
  if (Reflect.get(socket, buffer) !== readBuffer) handle.useUserBuffer(readBuffer);
  Reflect.set(socket, buffer, readBuffer);
  return Reflect.set(socket, callback, onRead);
}

/**
 * Node destroys a socket when a write fails, and with it a reply that has arrived but is not yet read. After this, a
 * failed write is only reported, and the socket ends when its reading does.
 */
export function outliveFailedWrites(socket: Socket, onFailure: (error: Error) => void): void {
  const { _write: write, _writev: writeMany } = socket;
  const forgiving =
    (done: () => void) =>
    (error?: Error | null): void => {
      if (error) onFailure(error);
      done();
    };
  socket._write = (chunk, encoding, done): void => write.call(socket, chunk, encoding, forgiving(done));
  if (writeMany) socket._writev = (chunks, done): void => writeMany.call(socket, chunks, forgiving(done));
}

/** Where plain bytes can be written, or -1. Once the socket is `destroyed`, the number may be another's. */
export function descriptorOf(socket: Socket): number {
  return socket instanceof TLSSocket || socket.pending ? -1 : (handleOf(socket)?.fd ?? -1);
}

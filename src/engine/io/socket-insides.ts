// What the codecs need of a socket and Node has no option for. If Node's insides change, the stream does the work.
import { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import { handleOf, sizeOfRead } from './handles.ts';

/** Every HTTP connection reads into this, which spares an allocation per read. The next read overwrites it. */
export const readBuffer = Buffer.allocUnsafeSlow(128 * 1024);

export interface ReadListener {
  /** `readBuffer` holds this many bytes. */
  onRead(size: number): void;
}

let bufferSymbol: symbol | undefined;

/**
 * Gives an open socket what the `onread` option gives one that is dialled, except that `onRead` cannot stop the reading.
 * False if `data` events must do.
 */
export function readIntoBuffer(socket: Socket, listener: ReadListener): boolean {
  bufferSymbol ??= Object.getOwnPropertySymbols(socket).find(({ description }) => description === 'kBuffer');
  const handle = handleOf(socket);
  if (bufferSymbol === undefined || handle === undefined) return false;
  if (Reflect.get(socket, bufferSymbol) !== readBuffer) handle.useUserBuffer(readBuffer);
  // With this, `pause` and `resume` stop and start the handle.
  Reflect.set(socket, bufferSymbol, readBuffer);
  const { onread: tellStream } = handle;
  handle.onread = (): void => {
    const size = sizeOfRead();
    if (size > 0) listener.onRead(size);
    else tellStream.call(handle);
  };
  return true;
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

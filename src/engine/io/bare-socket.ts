// Making and destroying a `net.Socket` costs more than serving a request, and most plain connections never need one.
import { Buffer } from 'node:buffer';
import { type Server, Socket, type SocketConstructorOpts } from 'node:net';
import { handleOf, STREAM_MEMBERS, type StreamHandle, sizeOfRead } from './handles.ts';
import { type ReadListener, readBuffer } from './socket-insides.ts';

interface HandleAddress {
  address?: string;
  port?: number;
}

interface TcpHandle extends StreamHandle {
  onconnection: (status: number, accepted: TcpHandle) => void;
  readStart(): number;
  setNoDelay(isOn: boolean): number;
  getpeername(into: HandleAddress): number;
  getsockname(into: HandleAddress): number;
  close(done: () => void): void;
}

const HANDLE_MEMBERS: readonly (keyof TcpHandle)[] = [
  ...STREAM_MEMBERS,
  'onconnection',
  'readStart',
  'setNoDelay',
  'getpeername',
  'getsockname',
  'close',
];

export interface BareOwner extends ReadListener {
  /** The input has ended or failed. Unless the owner destroys it now, it becomes a stream, which tells which. */
  onInputOver?(): void;
  /** From now on this socket, which is paused, tells of everything. */
  onStream(socket: Socket): void;
  /** It was destroyed while it had no stream. */
  onClose(): void;
}

/**
 * An accepted connection that can be read, written through its handle, and destroyed. For anything else
 * it becomes a `net.Socket`.
 */
export class BareSocket {
  readonly remoteAddress: string | undefined;
  readonly remotePort: number | undefined;
  readonly localAddress: string | undefined;
  readonly localPort: number | undefined;
  readonly handle: TcpHandle;
  /** Called once, with or without a stream. */
  onClosed: (() => void) | undefined = undefined;
  #owner: BareOwner | undefined = undefined;
  #stream: Socket | undefined = undefined;
  #isDestroyed = false;

  constructor(handle: TcpHandle) {
    const remote: HandleAddress = {};
    const local: HandleAddress = {};
    handle.getpeername(remote);
    handle.getsockname(local);
    handle.setNoDelay(true);
    this.remoteAddress = remote.address;
    this.remotePort = remote.port;
    this.localAddress = local.address;
    this.localPort = local.port;
    this.handle = handle;
  }

  get destroyed(): boolean {
    return this.#stream?.destroyed ?? this.#isDestroyed;
  }

  get writableLength(): number {
    return this.#stream?.writableLength ?? 0;
  }

  get writableNeedDrain(): boolean {
    return this.#stream?.writableNeedDrain ?? false;
  }

  /** Starts reading, or changes who hears of it. */
  readBy(owner: BareOwner): void {
    const isFirst = this.#owner === undefined;
    this.#owner = owner;
    if (!isFirst) return;
    const { handle } = this;
    handle.onread = () => this.#onRead();
    handle.useUserBuffer(readBuffer);
    if (handle.readStart() !== 0) this.destroy();
  }

  /** Tells the present owner of a read that the one before it only looked at. */
  repeatRead(size: number): void {
    this.#owner?.onRead(size);
  }

  toStream(): Socket {
    if (this.#stream !== undefined) return this.#stream;
    if (this.#isDestroyed) return new Socket().destroy();
    // The handle reads into `readBuffer` for good, so `data` events need a copy.
    const callback = (size: number): boolean => socket.push(Buffer.from(readBuffer.subarray(0, size)));
    const options: SocketConstructorOpts & Record<string, unknown> = {
      handle: this.handle,
      allowHalfOpen: true,
      pauseOnCreate: true,
      onread: { buffer: readBuffer, callback },
    };
    const socket: Socket = new Socket(options);
    this.#stream = socket;
    // A failure also closes it, and the close is what its protocol acts on.
    socket.on('error', () => {}).on('close', () => this.onClosed?.());
    this.#owner?.onStream(socket);
    return socket;
  }

  destroy(): void {
    if (this.#stream !== undefined) {
      this.#stream.destroy();
    } else if (!this.#isDestroyed) {
      this.#isDestroyed = true;
      this.handle.close(() => {
        this.onClosed?.();
        this.#owner?.onClose();
      });
    }
  }

  #onRead(): void {
    const size = sizeOfRead();
    if (size > 0) this.#owner?.onRead(size);
    if (size >= 0) return;
    this.#owner?.onInputOver?.();
    // The stream reads again, and meets the end or the error too.
    if (!this.#isDestroyed) this.toStream();
  }
}

export function streamOf(socket: Socket | BareSocket): Socket {
  return socket instanceof BareSocket ? socket.toStream() : socket;
}

/**
 * Gives a listening server's connections to `onAccept`, whenever `isWanted`. The server does not count them, so its
 * `close` event does not wait for them. If Node's insides change, its `connection` event does the work.
 */
export function acceptBare(server: Server, isWanted: () => boolean, onAccept: (socket: BareSocket) => void): void {
  const handle = handleOf<TcpHandle>(server, HANDLE_MEMBERS);
  if (handle === undefined) return;
  const { onconnection: acceptAsUsual } = handle;
  handle.onconnection = (status, accepted): void => {
    if (status === 0 && isWanted()) onAccept(new BareSocket(accepted));
    else acceptAsUsual.call(handle, status, accepted);
  };
}

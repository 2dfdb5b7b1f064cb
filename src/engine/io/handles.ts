// Reads and writes on Node's own handles, which it does not document. They cost much less than a socket's stream. If
// Node's insides change, or it runs with `--permission`, the stream does the work.
import type { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';

export interface StreamHandle {
  /** The bytes that wait for room in the system's buffer. */
  readonly writeQueueSize: number;
  onread: (this: StreamHandle) => void;
  useUserBuffer(buffer: Buffer): void;
  writeLatin1String(request: object, text: string): number | undefined;
  writev(request: object, dataAndEncodings: unknown[], areAllBuffers: false): number | undefined;
}

export const STREAM_MEMBERS: readonly (keyof StreamHandle)[] = [
  'writeQueueSize',
  'onread',
  'useUserBuffer',
  'writeLatin1String',
  'writev',
];

interface StreamBinding {
  readonly WriteWrap: new () => { unsent?: Buffer | undefined };
  /** Holds the outcome of the latest read and of the latest write, at these two places. */
  readonly streamBaseState: Int32Array;
  readonly kReadBytesOrError: number;
  readonly kLastWriteWasAsync: number;
}

function loadBinding(): StreamBinding | undefined {
  try {
    const loaded: StreamBinding = Reflect.get(process, 'binding')('stream_wrap');
    const { WriteWrap, streamBaseState, kReadBytesOrError, kLastWriteWasAsync } = loaded;
    return WriteWrap && kReadBytesOrError in streamBaseState && kLastWriteWasAsync in streamBaseState
      ? loaded
      : undefined;
  } catch {
    return undefined;
  }
}

const binding = loadBinding();
const outcomes = binding?.streamBaseState ?? new Int32Array(0);
const READ_SIZE = binding?.kReadBytesOrError ?? 0;
const WRITE_WAS_QUEUED = binding?.kLastWriteWasAsync ?? 0;
/** Node takes it over only for a write that has to wait. */
let request = binding && new binding.WriteWrap();
export function handleOf<Handle extends StreamHandle>(
  owner: object,
  members: readonly (keyof Handle)[] = STREAM_MEMBERS,
): Handle | undefined {
  const handle: Handle | null | undefined = Reflect.get(owner, '_handle');
  return binding && handle && members.every((member) => member in handle) ? handle : undefined;
}

/** TLS takes one write at a time, which only its stream can arrange. */
export function writableHandleOf(socket: Socket): StreamHandle | undefined {
  return socket instanceof TLSSocket || socket.pending ? undefined : handleOf(socket);
}

/** For a handle's `onread`. It is below 0 at the end of the input and on an error. */
export const sizeOfRead = (): number => outcomes[READ_SIZE] ?? 0;

/** Writes latin1 `text` and then `more`. After `queued`, the handle sends the rest by itself: call `countAsWriting`. */
export function writeToHandle(
  handle: StreamHandle,
  text: string,
  more: Buffer | undefined,
): 'sent' | 'queued' | 'failed' {
  if (binding === undefined || request === undefined) return 'failed';
  const status =
    more === undefined
      ? handle.writeLatin1String(request, text)
      : handle.writev(request, [text, 'latin1', more, 'buffer'], false);
  if (status === 0 && outcomes[WRITE_WAS_QUEUED] === 0) return 'sent';
  // Node copies text, but sends a buffer from where it lies.
  request.unsent = more;
  request = new binding.WriteWrap();
  return status === 0 ? 'queued' : 'failed';
}

/**
 * Makes an idle stream count what its handle has queued as a write of its own, so that backpressure, `drain` and errors
 * work as usual. What it really writes is nothing, which completes once the queue ahead of it has gone.
 */
export function countAsWriting(stream: Socket, { writeQueueSize }: StreamHandle): void {
  const { _write: write } = stream;
  stream._write = (_placeholder, encoding, done): void => write.call(stream, '', encoding, done);
  stream.write(' '.repeat(writeQueueSize), 'latin1');
  stream._write = write;
}

// Connections to Dubbo providers. Each carries several calls at once, which ids tell apart.
import { connect, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import {
  type BridgeCall,
  type BridgedNode,
  DUBBO_FLAG,
  DUBBO_HEAD_BYTES,
  type DubboHead,
  dubboFrame,
  readDubboHead,
  timerMs,
} from '../../../sdk/internal.ts';

export interface Serialization {
  readonly id: number;
  /** How it writes null, which is all that a heartbeat holds. */
  readonly nothing: Buffer;
}

export interface DubboReply {
  readonly status: number;
  readonly body: Buffer;
}

export const OK = 20;
/** Dubbo's own default for `payload`. */
export const LONGEST_PAYLOAD = 8 * 1024 * 1024;
/** The first value of a reply whose status is OK, less 3 if attachments follow. */
export const RESULT = { exception: 0, value: 1, nothing: 2 } as const;
export const DUBBO_VERSION = '2.0.2';

/** To one node, from one thread. */
const MOST_CONNECTIONS = 256;

const pools = new Map<string, Set<DubboConnection>>();

class DubboConnection {
  readonly calls = new Map<bigint, { resolve(reply: DubboReply): void; reject(error: Error): void }>();
  /** A call was given up, so the provider may be gone. The connection ends with its last call. */
  isRetired = false;
  readonly #socket: Socket;
  readonly #serialization: Serialization;
  readonly #idleTime: number;
  readonly #onClose: () => void;
  readonly #connected: Promise<void>;
  #idleTimer: NodeJS.Timeout | undefined;
  #lastId = 0n;
  #chunks: Buffer[] = [];
  #size = 0;
  #needed = DUBBO_HEAD_BYTES;

  constructor({ host, port, tls, keepAlive }: BridgedNode, serialization: Serialization, onClose: () => void) {
    this.#serialization = serialization;
    this.#idleTime = timerMs(keepAlive.idleTime);
    this.#onClose = onClose;
    this.#socket = (tls ? connectTls({ ...tls, host, port }) : connect({ host, port }))
      .setNoDelay(true)
      .unref()
      .on('data', (chunk: Buffer) => this.#onData(chunk))
      .on('error', ({ message }: Error) => this.#close(message))
      .on('end', () => this.#close('the provider closed the connection'));
    this.#connected = new Promise((resolve) => this.#socket.once(tls ? 'secureConnect' : 'connect', resolve));
  }

  call(body: Buffer, { signal, onConnected, onSent }: BridgeCall): Promise<DubboReply> {
    const id = ++this.#lastId;
    clearTimeout(this.#idleTimer);
    void this.#connected.then(() => {
      if (!this.calls.has(id)) return;
      onConnected();
      this.#socket.write(dubboFrame(DUBBO_FLAG.request | DUBBO_FLAG.twoWay | this.#serialization.id, 0, id, body), () =>
        onSent(),
      );
    });
    signal.addEventListener('abort', () => {
      const call = this.calls.get(id);
      this.isRetired ||= call !== undefined;
      call?.reject(new Error('the call was cancelled'));
      if (call) this.#forget(id);
    });
    return new Promise((resolve, reject) => this.calls.set(id, { resolve, reject }));
  }

  #forget(id: bigint): void {
    if (!this.calls.delete(id) || this.calls.size > 0) return;
    if (this.isRetired) this.#close('the connection is being closed');
    else this.#idleTimer = setTimeout(() => this.#close('it was idle'), this.#idleTime).unref();
  }

  #close(cause: string): void {
    clearTimeout(this.#idleTimer);
    this.#socket.destroy();
    this.#onClose();
    for (const { reject } of this.calls.values()) reject(new Error(cause));
    this.calls.clear();
  }

  #onData(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#size += chunk.length;
    if (this.#size < this.#needed) return;
    let bytes = Buffer.concat(this.#chunks);
    for (this.#needed = DUBBO_HEAD_BYTES; bytes.length >= DUBBO_HEAD_BYTES; this.#needed = DUBBO_HEAD_BYTES) {
      const head = readDubboHead(bytes);
      if (!head) this.#close("the reply is not in Dubbo's protocol");
      else if (head.bodyBytes > LONGEST_PAYLOAD) this.#close(`a reply is over ${LONGEST_PAYLOAD} bytes`);
      else this.#needed += head.bodyBytes;
      if (!head || this.#socket.destroyed || bytes.length < this.#needed) break;
      this.#onFrame(head, bytes.subarray(DUBBO_HEAD_BYTES, this.#needed));
      bytes = bytes.subarray(this.#needed);
    }
    [this.#chunks, this.#size] = [[bytes], bytes.length];
  }

  #onFrame({ flags, status, id }: DubboHead, body: Buffer): void {
    if ((flags & (DUBBO_FLAG.request | DUBBO_FLAG.event)) === 0) {
      this.calls.get(id)?.resolve({ status, body });
      this.#forget(id);
    } else if (flags & DUBBO_FLAG.request && flags & DUBBO_FLAG.twoWay && !this.#socket.writableNeedDrain) {
      const { id: serialization, nothing } = this.#serialization;
      this.#socket.write(dubboFrame(DUBBO_FLAG.event | serialization, OK, id, nothing));
    }
  }
}

/** Sends a request on a connection that carries fewer than `multiplex` calls. */
export function callProvider(
  call: BridgeCall,
  serialization: Serialization,
  body: Buffer,
  multiplex: number,
): Promise<DubboReply> {
  const key = `${serialization.id} ${call.node.key}`;
  const pool = pools.get(key) ?? new Set();
  for (const open of pool) if (!open.isRetired && open.calls.size < multiplex) return open.call(body, call);
  if (pool.size >= MOST_CONNECTIONS) throw new Error(`all ${MOST_CONNECTIONS} connections to the provider are busy`);
  const connection: DubboConnection = new DubboConnection(call.node, serialization, () => {
    if (pool.delete(connection) && pool.size === 0) pools.delete(key);
  });
  pools.set(key, pool.add(connection));
  return connection.call(body, call);
}

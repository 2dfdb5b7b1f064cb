import { connect, type Socket } from 'node:net';

/** The runner is absent, late or wrong. Only this is what `allow_degradation` forgives. */
export class RunnerFailure extends Error {}

export interface Frame {
  readonly type: number;
  readonly body: Buffer;
}

/** A byte of type, and three of length. */
const HEAD_BYTES = 4;
const IDLE_TIME = 30_000;
const MOST_IDLE = 32;
/** For all configurations on one thread. */
const MOST_OPEN = 1024;

/** By the socket's path. */
const idle = new Map<string, RunnerConnection[]>();
let open = 0;

/** A connection to a runner, on which each frame is answered by one frame. */
export class RunnerConnection {
  /**
   * Tokens by configuration. They are kept for each connection because a runner that restarts counts from 1 again,
   * so a token that outlived its runner could select another route's plugins.
   */
  readonly tokens = new WeakMap<object, { readonly token: number; readonly expiresAt: number }>();
  readonly #path: string;
  readonly #socket: Socket;
  #chunks: Buffer[] = [];
  #size = 0;
  #needed = HEAD_BYTES;
  #waiting: { resolve(frame: Frame): void; reject(error: Error): void } | undefined;

  /** An idle connection, or else a new one. */
  static take(path: string): RunnerConnection {
    const kept = idle.get(path)?.pop();
    if (kept === undefined) return new RunnerConnection(path);
    kept.#socket.setTimeout(0);
    return kept;
  }

  private constructor(path: string) {
    if (open >= MOST_OPEN) throw new RunnerFailure(`${MOST_OPEN} calls are already waiting for the runner`);
    this.#path = path;
    this.#socket = connect({ path })
      .unref()
      .on('data', (chunk: Buffer) => this.#onData(chunk))
      .on('timeout', () => this.close('it was idle'))
      .on('error', ({ message }) => this.close(message))
      .on('end', () => this.close('the runner closed the connection'))
      .on('close', () => open--);
    open++;
  }

  /** Rejects with a `RunnerFailure`. */
  exchange(type: number, body: Uint8Array, timeoutMs: number): Promise<Frame> {
    if (this.#socket.destroyed) return Promise.reject(new RunnerFailure('the runner closed the connection'));
    const head = Buffer.of(type, 0, 0, 0);
    head.writeUIntBE(body.length, 1, 3);
    const timer = setTimeout(() => this.close('the runner did not answer in time'), Math.max(timeoutMs, 1));
    // In one write, since the Python runner expects a frame to arrive whole.
    this.#socket.write(Buffer.concat([head, body]));
    return new Promise<Frame>((resolve, reject) => {
      this.#waiting = { resolve, reject };
    }).finally(() => clearTimeout(timer));
  }

  /** For a connection whose call has ended well. */
  release(): void {
    const others = idle.get(this.#path) ?? [];
    if (this.#socket.destroyed || others.length >= MOST_IDLE) {
      this.close('it is not needed');
      return;
    }
    others.push(this);
    idle.set(this.#path, others);
    this.#socket.setTimeout(IDLE_TIME);
  }

  close(cause: string): void {
    const others = idle.get(this.#path);
    if (others?.includes(this)) others.splice(others.indexOf(this), 1);
    this.#socket.destroy();
    this.#waiting?.reject(new RunnerFailure(cause));
    this.#waiting = undefined;
  }

  #onData(chunk: Buffer): void {
    const waiting = this.#waiting;
    this.#chunks.push(chunk);
    this.#size += chunk.length;
    if (waiting !== undefined && this.#size < this.#needed) return;
    const bytes = Buffer.concat(this.#chunks);
    this.#chunks = [bytes];
    if (waiting !== undefined) this.#needed = HEAD_BYTES + bytes.readUIntBE(1, 3);
    if (waiting === undefined || this.#size > this.#needed) {
      this.close('the runner sent more than it was asked for');
    } else if (this.#size === this.#needed) {
      [this.#chunks, this.#size, this.#needed, this.#waiting] = [[], 0, HEAD_BYTES, undefined];
      waiting.resolve({ type: bytes.readUInt8(0), body: bytes.subarray(HEAD_BYTES) });
    }
  }
}

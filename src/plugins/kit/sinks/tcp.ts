import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { lookupHost } from '../../../sdk/index.ts';
import { timerMs } from '../../../sdk/internal.ts';

interface TcpTarget {
  host: string;
  port: number;
  tls: boolean;
  /** False by default, as in most of APISIX's loggers. */
  verifyTls?: boolean;
  serverName?: string;
  /** For connecting and writing together. */
  timeoutMs: number;
  /** How long a connection is kept for the next write. With 0, each write has its own. */
  idleMs: number;
}

/** Writes to a server that does not answer. It holds no more connections than there were writes at once. */
export class TcpWriter {
  readonly #target: TcpTarget;
  readonly #idle = new Set<Socket>();

  constructor(target: TcpTarget) {
    this.#target = target;
  }

  async write(text: string): Promise<void> {
    const { timeoutMs, idleMs } = this.#target;
    const [kept] = this.#idle;
    const socket = kept ?? this.#connect();
    this.#idle.delete(socket);
    socket.setTimeout(0);
    let timer: NodeJS.Timeout | undefined;
    try {
      await new Promise<void>((resolve, reject) => {
        timer = setTimeout(() => reject(new Error(`the write took over ${timeoutMs} ms`)), timerMs(timeoutMs));
        const done = (error?: Error | null): void => {
          const failure = socket.errored ?? error;
          if (failure) reject(failure);
          else resolve();
        };
        if (idleMs === 0) socket.end(text, done);
        else socket.write(text, done);
      });
    } catch (error) {
      socket.destroy();
      throw error;
    } finally {
      clearTimeout(timer);
    }
    // An ended connection stays until the server closes it: closing on unread bytes would reset it and lose ours.
    socket.setTimeout(timerMs(idleMs || timeoutMs));
    if (socket.writable) this.#idle.add(socket);
  }

  close(): void {
    for (const socket of this.#idle) socket.destroySoon();
    this.#idle.clear();
  }

  #connect(): Socket {
    const { host, port, tls, verifyTls = false, serverName = host } = this.#target;
    const servername = isIP(serverName) ? undefined : serverName;
    const address = { host, port, lookup: lookupHost };
    const socket = tls ? connectTls({ ...address, servername, rejectUnauthorized: verifyTls }) : connect(address);
    const forget = (): void => void this.#idle.delete(socket);
    // A failure during a write reaches the write's callback.
    socket.on('error', forget).on('end', forget).on('close', forget);
    socket.on('timeout', () => {
      forget();
      socket.destroy();
    });
    return socket.resume();
  }
}

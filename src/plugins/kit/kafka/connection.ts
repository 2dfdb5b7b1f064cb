import { isIP, type Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { Connection, type SASLOptions, saslPlain, saslScramSha } from '@platformatic/kafka';
import { resolveHost, timerMs } from '../../../sdk/internal.ts';
import { firstThatWorks } from '../first-that-works.ts';
import { type Broker, saslAuthenticate } from './requests.ts';

export interface Credentials {
  mechanism: 'PLAIN' | 'SCRAM-SHA-256' | 'SCRAM-SHA-512';
  user: string;
  password: string;
}

export interface ConnectionSettings {
  tls: ConnectionOptions | undefined;
  credentials: Credentials | undefined;
  timeoutMs: number;
}

const LONGEST_REPLY = 4 * 1024 * 1024;
/** Kafka allows no more. The broker names the number, and the work is done on threads that the process shares. */
const MOST_SCRAM_ITERATIONS = 16_384;

const scramCrypto: saslScramSha.ScramCryptoModule = {
  ...saslScramSha.defaultCrypto,
  async hi(definition, password, salt, iterations): Promise<Buffer> {
    if (iterations > MOST_SCRAM_ITERATIONS) throw new Error(`the broker asks for ${iterations} SCRAM iterations`);
    return saslScramSha.hi(definition, password, salt, iterations);
  },
};

const saslOptions = ({ mechanism, user, password }: Credentials): SASLOptions => ({
  mechanism,
  authenticate(_mechanism, connection, _api, _user, _password, _token, done): void {
    const hash = mechanism === 'SCRAM-SHA-256' ? 'SHA-256' : 'SHA-512';
    if (mechanism === 'PLAIN') saslPlain.authenticate(saslAuthenticate, connection, user, password, done);
    else saslScramSha.authenticate(saslAuthenticate, connection, hash, user, password, scramCrypto, done);
  },
});

/** The library wraps each error in more general ones. */
export function rootCause(error: unknown): unknown {
  const inner: unknown = error instanceof AggregateError ? error.errors[0] : error instanceof Error && error.cause;
  return inner ? rootCause(inner) : error;
}

/** A connection to one broker, which ends at the first timeout or malformed reply. */
export class BrokerConnection {
  readonly #connection: Connection;
  readonly #timeoutMs: number;
  #bytesSinceReply = 0;

  static async open({ host, port }: Broker, settings: ConnectionSettings): Promise<BrokerConnection> {
    // The library takes no `lookup`, so it is given addresses.
    return firstThatWorks(await resolveHost(host), async (address) => {
      const opened = new BrokerConnection(host, settings);
      await opened.#connect(address, port, settings.tls !== undefined);
      return opened;
    });
  }

  private constructor(host: string, { tls, credentials, timeoutMs }: ConnectionSettings) {
    this.#timeoutMs = timerMs(timeoutMs);
    this.#connection = new Connection('portico', {
      tls,
      tlsServerName: isIP(host) ? undefined : host,
      sasl: credentials && saslOptions(credentials),
      connectTimeout: this.#timeoutMs,
      // `call` enforces the timeout, and the callers bound the requests in flight.
      requestTimeout: timerMs(Infinity),
      maxInflights: Number.MAX_SAFE_INTEGER,
    });
    this.#connection.on('error', () => this.close());
  }

  get isOpen(): boolean {
    return !this.#connection.socket.destroyed;
  }

  async call<Reply>(request: (connection: Connection) => Promise<Reply>): Promise<Reply> {
    const { socket } = this.#connection;
    const timer = setTimeout(() => socket.destroy(new Error(`no reply within ${this.#timeoutMs} ms`)), this.#timeoutMs);
    try {
      // A request with no reply is done only when the kernel has it, or a stalled broker would fill the memory.
      const [reply] = await Promise.all([request(this.#connection), flushed(socket)]);
      return reply;
    } catch (error) {
      throw socket.errored ?? error;
    } finally {
      clearTimeout(timer);
      this.#bytesSinceReply = 0;
    }
  }

  close(): void {
    this.#connection.socket.destroy();
  }

  async #connect(address: string, port: number, isTls: boolean): Promise<void> {
    const connected = this.#connection.connect(address, port);
    const { socket } = this.#connection;
    socket.once(isTls ? 'secureConnect' : 'connect', () => this.#guardReads(socket));
    await connected;
  }

  /** The library buffers a reply of any length, and a malformed one makes it throw where nothing would catch. */
  #guardReads(socket: Socket): void {
    const readers = socket.listeners('data');
    socket.removeAllListeners('data').on('data', (chunk: Buffer) => {
      try {
        this.#bytesSinceReply += chunk.length;
        if (this.#bytesSinceReply > LONGEST_REPLY) throw new Error(`a reply is longer than ${LONGEST_REPLY} bytes`);
        for (const read of readers) read(chunk);
      } catch (error) {
        socket.destroy(error instanceof Error ? error : undefined);
      }
    });
  }
}

function flushed(socket: Socket): Promise<void> {
  return new Promise((resolve, reject) =>
    socket.write('', (error) => {
      const failure = error ?? socket.errored;
      if (failure) reject(failure);
      else resolve();
    }),
  );
}

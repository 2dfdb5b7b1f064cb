// ioredis, set up to leave reconnecting to `LazyConnection` and DNS to the gateway's resolver.

import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import type { Cluster, Redis, RedisOptions } from 'ioredis';
import { isObject, lookupHost, messageOf } from '../../../sdk/index.ts';
import type { RedisTarget } from './target.ts';

export type Ioredis = Pick<typeof import('ioredis'), 'Redis' | 'Cluster' | 'AbstractConnector'>;
export type RedisClient = Redis | Cluster;

const DISCONNECT_MS = 100;

/** The library's own connector takes no `lookup`, and sends no server name. */
export function connectorFor(library: Ioredis, tls: RedisTarget['tls']): RedisOptions['Connector'] {
  return class extends library.AbstractConnector {
    readonly #address: { host: string; port: number };

    constructor(options: unknown) {
      super(DISCONNECT_MS);
      const { host, port } = isObject(options) ? options : {};
      this.#address = { host: String(host), port: Number(port) };
    }

    async connect(): Promise<Socket> {
      const address = { ...this.#address, lookup: lookupHost };
      const servername = tls?.serverName ?? (isIP(address.host) ? undefined : address.host);
      const socket = tls ? connectTls({ ...address, servername, rejectUnauthorized: tls.verify }) : connect(address);
      // The library starts to listen only in a later tick.
      socket.once('error', (error) => {
        this.firstError = error;
      });
      this.stream = socket;
      return socket;
    }
  };
}

/** A client that is not yet connected, and that never reconnects or resends by itself. */
export function createClient(library: Ioredis, target: Exclude<RedisTarget, { kind: 'sentinel' }>): RedisClient {
  const { username, password, tls, connectTimeout, commandTimeout } = target;
  const common = {
    username: password ? username : undefined,
    password,
    Connector: connectorFor(library, tls),
    // It tells the library to wait for the handshake.
    tls: tls && {},
    connectTimeout,
    socketTimeout: commandTimeout,
    autoResendUnfulfilledCommands: false,
    disableClientInfo: true,
  } satisfies RedisOptions;
  if (target.kind === 'server') {
    const once = { lazyConnect: true, enableOfflineQueue: false, retryStrategy: (): null => null };
    return new library.Redis({ ...common, ...once, ...target.address });
  }
  return new library.Cluster(target.nodes, {
    lazyConnect: true,
    // Nodes are dialled on first use, and without this the calls that come meanwhile would fail.
    enableOfflineQueue: true,
    redisOptions: common,
    clusterRetryStrategy: () => null,
    enableReadyCheck: false,
    slotsRefreshTimeout: commandTimeout,
    retryDelayOnFailover: 0,
    retryDelayOnClusterDown: 0,
    maxRedirections: 4,
    // Certificates are issued for names, so the names must reach the socket.
    dnsLookup: (host, found) => found(null, host),
  });
}

const PLAIN = /^[A-Z]+\b/;
/** Redis 5 and 6 put the error of a script's command after `ERR Error running script (...): @user_script:1: `. */
const IN_SCRIPT = /^ERR Error running script .*?: -?([A-Z]{3,})\b/;

/** Redis's error code, such as `READONLY`. */
export function errorCodeOf(error: unknown): string | undefined {
  const message = messageOf(error);
  return IN_SCRIPT.exec(message)?.[1] ?? PLAIN.exec(message)?.[0];
}

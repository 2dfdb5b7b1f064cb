// One connection to a service, for one call at a time.
import { Socket } from 'node:net';
import type { buildConnector, Dispatcher } from 'undici';
import { lookupHost } from './host-lookup.ts';

export type Undici = typeof import('undici');

/** Calls with equal settings can use each other's connections. */
export interface ConnectionSettings {
  origin: string;
  verifyTls: boolean;
  idleMs: number;
  proxy: { url: string; authorization?: string } | undefined;
}

export class ServiceConnection {
  readonly dispatcher: Dispatcher;
  /** It has carried a call, so the service may have closed it since. */
  isReused = false;
  /** undici does not break off a connection that it is still making. */
  #stopDialling = (): void => {};

  /** `connector` holds the TLS sessions. `onClose` is not called for a connection to a proxy. */
  constructor(library: Undici, settings: ConnectionSettings, connector: buildConnector.connector, onClose: () => void) {
    const { origin, verifyTls, idleMs, proxy } = settings;
    const options = { keepAliveTimeout: idleMs, keepAliveMaxTimeout: idleMs, headersTimeout: 0, bodyTimeout: 0 };
    if (proxy) {
      const dialling = new AbortController();
      this.#stopDialling = () => dialling.abort();
      this.dispatcher = new library.ProxyAgent({
        ...options,
        connections: 1,
        uri: proxy.url,
        token: proxy.authorization,
        requestTls: { rejectUnauthorized: verifyTls },
        proxyTls: { lookup: lookupHost, signal: dialling.signal },
        proxyTunnel: false,
      });
      return;
    }
    const connect: buildConnector.connector = (target, callback) => {
      this.isReused = false;
      const socket: unknown = connector(target, (...result) => {
        this.#stopDialling = () => {};
        // Given the code of a wrong certificate name, undici would keep the call and connect again for ever.
        if (result[0] && 'cert' in result[0]) callback(new Error(result[0].message), null);
        else callback(...result);
      });
      if (socket instanceof Socket) this.#stopDialling = () => socket.destroy(new Error('the call has ended'));
    };
    this.dispatcher = new library.Client(origin, { ...options, connect }).on('disconnect', onClose);
  }

  destroy(): void {
    this.dispatcher.destroy().catch(() => {});
    this.#stopDialling();
  }
}

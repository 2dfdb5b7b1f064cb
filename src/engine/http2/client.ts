import type { Endpoint, OutgoingRequest, ReplyHandler, Transport, UpstreamRequest } from '../io/transport.ts';
import { MOST_STREAMS, Session, type SessionOwner } from './client-session.ts';
import { Http2Call } from './client-stream.ts';

/** For all backends together, since a client's Host can choose the server name and so the pool. */
const MOST_SESSIONS = 10_000;

interface Pools {
  readonly byKey: Map<string, SessionPool>;
  readonly headerBytes: number;
  sessions: number;
}

/** The oldest session with room takes a call, so that the spare ones go idle and close. */
class SessionPool implements SessionOwner {
  streamLimit = MOST_STREAMS;
  readonly sessions = new Set<Session>();
  readonly #endpoint: Endpoint;
  readonly #pools: Pools;

  constructor(endpoint: Endpoint, pools: Pools) {
    this.#endpoint = endpoint;
    this.#pools = pools;
  }

  place(call: Http2Call): void {
    for (const session of this.sessions) {
      if (!session.hasRoomFor(call)) continue;
      session.add(call);
      return;
    }
    const pools = this.#pools;
    if (pools.sessions >= MOST_SESSIONS) {
      queueMicrotask(() => call.fail('connect', `${MOST_SESSIONS} HTTP/2 sessions are open already`));
      return;
    }
    const session = new Session(this.#endpoint, this, pools.headerBytes);
    this.sessions.add(session);
    pools.sessions++;
    pools.byKey.set(this.#endpoint.key, this);
    session.add(call);
  }

  mayIdle(): boolean {
    const { size } = this.#endpoint.keepAlive;
    // Idle sessions must leave room for busy ones.
    if (this.#pools.sessions > MOST_SESSIONS / 2) return false;
    return this.sessions.size <= size || [...this.sessions].filter(({ isIdle }) => isIdle).length <= size;
  }

  forget(session: Session): void {
    if (!this.sessions.delete(session)) return;
    this.#pools.sessions--;
    if (this.sessions.size === 0) this.#pools.byKey.delete(this.#endpoint.key);
  }
}

/** HTTP/2 to backends, over TLS or with prior knowledge. */
export class Http2Transport implements Transport {
  readonly #pools: Pools;

  constructor(headerBytes: number) {
    this.#pools = { byKey: new Map(), headerBytes, sessions: 0 };
  }

  send(endpoint: Endpoint, request: OutgoingRequest, handler: ReplyHandler): UpstreamRequest {
    const call = new Http2Call(request, handler);
    (this.#pools.byKey.get(endpoint.key) ?? new SessionPool(endpoint, this.#pools)).place(call);
    return call;
  }

  closeIdle({ key }: Endpoint): void {
    for (const session of this.#pools.byKey.get(key)?.sessions ?? []) if (session.isIdle) session.destroy('it is idle');
  }

  close(): void {
    const sessions = [...this.#pools.byKey.values()].flatMap((pool) => [...pool.sessions]);
    for (const session of sessions) session.destroy('the gateway is closing');
  }
}

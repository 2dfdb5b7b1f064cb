import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Peeked, Preread } from '../../sdk/stream.ts';
import { dial } from '../io/dial.ts';
import { type Parsed, peek } from '../io/peek.ts';
import { tunnel } from '../io/tunnel.ts';
import type { LiveUpstream, Node } from '../upstream/upstream.ts';
import { type SessionStart, type StreamServices, StreamSession } from './session.ts';

const TCP_PROBE_AFTER = 60_000;
const PEEK_TIME = 30_000;

/** Joins a client to a backend. The client stays paused until then, so a retry loses nothing. */
export class TcpSession extends StreamSession {
  readonly #client: Socket;
  #backend: Socket | undefined;
  #relay: Duplex | undefined;
  #isJoined = false;

  constructor(services: StreamServices, start: SessionStart, client: Socket) {
    super(services, start);
    this.#client = client.setKeepAlive(true, TCP_PROBE_AFTER);
    client.once('close', () => this.#isJoined || this.end(499, 'the client left'));
  }

  peek<Value>(parse: (bytes: Buffer) => Preread<Value>): Promise<Peeked<Value>> {
    const consumeNothing = (bytes: Buffer): Parsed<Value> => ({ ...parse(bytes), consumed: 0 });
    const { streamIdleTime } = this.services.limits;
    return new Promise((resolve) => {
      this.defer(() => resolve({ invalid: 'the session has ended' }));
      if (this.isOver) return;
      this.waitAtMost(Math.min(PEEK_TIME, streamIdleTime));
      peek(this.#client, consumeNothing, (result) => {
        if (!this.isOver) this.waitAtMost(streamIdleTime);
        resolve(result);
      });
    });
  }

  expire(): void {
    if (this.#isJoined) this.end(200, 'idle for too long');
    else if (this.#backend) this.#giveUp('timeout', 'timed out while connecting');
    else this.end(503, 'a plugin took too long');
  }

  protected connect(live: LiveUpstream, node: Node): void {
    const { scheme, pass_host, upstream_host } = live.config;
    // What passes through is TLS already.
    const isWrapped = !this.isPassthrough && (scheme === 'tls' || scheme === 'https' || scheme === 'grpcs');
    const passed = pass_host === 'rewrite' ? upstream_host : pass_host === 'node' ? undefined : this.serverName;
    const endpoint = live.endpointFor(node, passed ?? node.authority, isWrapped ? 'tls' : 'tcp');
    const backend = dial(endpoint, undefined, () => this.#join(live, backend));
    backend.allowHalfOpen = true;
    backend.on('error', (error) => {
      if (this.#isJoined) this.failure = error.message;
      else if (backend === this.#backend) this.#giveUp('connect', error.message);
    });
    this.#backend = backend;
    this.waitAtMost(live.timeouts.connect);
  }

  protected disconnect(): void {
    if (this.#isJoined) {
      this.bytesReceived = this.#backend?.bytesWritten ?? 0;
      this.bytesSent = this.#backend?.bytesRead ?? 0;
    }
    this.#relay?.destroy();
    this.#backend?.destroy();
    this.#client.destroy();
  }

  #giveUp(kind: 'connect' | 'timeout', cause: string): void {
    this.#backend?.destroy();
    this.#backend = undefined;
    this.onTryFailed(kind, cause);
  }

  #join(live: LiveUpstream, backend: Socket): void {
    if (this.isOver) return;
    const idleTime = this.idleTimeOf(live, this.services.limits.streamIdleTime);
    const onActivity = (): void => this.waitAtMost(idleTime);
    this.#isJoined = true;
    this.onAnswered();
    onActivity();
    const carry = (): void => tunnel(this.#client, backend, onActivity, () => this.end(200, this.failure), this.#relay);
    const route = this.compiled;
    const protocol = route?.entity.value.protocol;
    if (!route || !protocol) {
      carry();
      return;
    }
    import('./xrpc/relay.ts')
      .then(({ Relay }) => {
        if (this.isOver) return;
        this.#relay = new Relay({ services: this.services, session: this, route, protocol, backend });
        carry();
      })
      .catch((error: unknown) => this.fail(error));
  }
}

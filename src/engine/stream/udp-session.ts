import { createSocket, type Socket } from 'node:dgram';
import { isIPv6 } from 'node:net';
import type { LiveUpstream, Node } from '../upstream/upstream.ts';
import { type SessionStart, type StreamServices, StreamSession } from './session.ts';

/** What a session holds while it has no backend yet. */
const HELD = { datagrams: 32, bytes: 64 * 1024 };
const MOST_QUEUED_BYTES = 256 * 1024;

interface UdpClient {
  /** False if the datagram was dropped. */
  send(datagram: Buffer): boolean;
  onEnd(): void;
}

/** The datagrams of one client address and port. They leave from a socket of their own, so that replies find it. */
export class UdpSession extends StreamSession {
  activeAt: number = performance.now();
  readonly #client: UdpClient;
  #backend: Socket | undefined;
  #isConnected = false;
  #idleTime: number;
  /** Those that wait for a backend, or else the latest that went unanswered, for the next node if this one refuses. */
  #held: Buffer[] = [];

  constructor(services: StreamServices, start: SessionStart, client: UdpClient) {
    super(services, start);
    this.#client = client;
    this.#idleTime = services.limits.udpIdleTime;
  }

  receive(datagram: Buffer): void {
    this.#touch();
    if (this.#isConnected) {
      this.#held = [datagram];
      if (this.#forward(datagram)) this.bytesReceived += datagram.length;
      return;
    }
    const bytes = this.#held.reduce((sum, { length }) => sum + length, datagram.length);
    if (this.#held.length < HELD.datagrams && bytes <= HELD.bytes) {
      this.#held.push(datagram);
      this.bytesReceived += datagram.length;
    } else {
      this.services.metrics.droppedDatagrams.value++;
    }
  }

  async peek(): Promise<{ invalid: string }> {
    return { invalid: 'the session is not TCP' };
  }

  expire(): void {
    if (this.#backend) this.end();
    else this.end(503, 'a plugin took too long');
  }

  protected connect(live: LiveUpstream, node: Node): void {
    const { host, port } = live.endpointFor(node, '', 'udp');
    const backend = createSocket(isIPv6(host) ? 'udp6' : 'udp4');
    const onError = (error: Error): void => {
      if (backend !== this.#backend) return;
      this.#closeBackend();
      this.onTryFailed('connect', error.message);
    };
    this.#backend = backend;
    this.#idleTime = this.idleTimeOf(live, this.services.limits.udpIdleTime);
    this.#touch();
    backend.on('error', onError).on('message', (datagram) => this.#onReply(datagram));
    backend.once('connect', () => {
      this.#isConnected = true;
      for (const datagram of this.#held) this.#forward(datagram);
    });
    backend.connect(port, host);
  }

  protected disconnect(): void {
    this.#closeBackend();
    this.#client.onEnd();
  }

  #touch(): void {
    this.activeAt = performance.now();
    this.waitAtMost(this.#idleTime);
  }

  #forward(datagram: Buffer): boolean {
    const backend = this.#backend;
    if (backend === undefined || backend.getSendQueueSize() > MOST_QUEUED_BYTES) {
      this.services.metrics.droppedDatagrams.value++;
      return false;
    }
    // The kernel reports a closed port to whichever call comes next, and that may be this one.
    backend.send(datagram, (error: NodeJS.ErrnoException | null) => {
      if (error?.code === 'ECONNREFUSED') backend.emit('error', error);
      else if (error) this.services.metrics.droppedDatagrams.value++;
    });
    return true;
  }

  #onReply(datagram: Buffer): void {
    this.#held = [];
    this.onAnswered();
    this.#touch();
    if (this.#client.send(datagram)) this.bytesSent += datagram.length;
    else this.services.metrics.droppedDatagrams.value++;
  }

  #closeBackend(): void {
    this.#backend?.close();
    this.#backend = undefined;
    this.#isConnected = false;
  }
}

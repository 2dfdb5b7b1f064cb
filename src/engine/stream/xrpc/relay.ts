// Carries a connection whose route names a `protocol`. Only such a route loads this folder.
import type { Socket } from 'node:net';
import { Transform, type TransformCallback } from 'node:stream';
import type { Xrpc } from '../../../model/xrpc.ts';
import type { CompiledStreamRoute } from '../../table/stream-routes.ts';
import type { StreamServices, StreamSession } from '../session.ts';
import { DubboConversation } from './dubbo.ts';
import { logCall } from './loggers.ts';
import { type Call, type Conversation, ProtocolError } from './protocol.ts';
import { RedisConversation } from './redis/conversation.ts';
import { Faults } from './redis/faults.ts';
import { RedisMetrics } from './redis/metrics.ts';

const faultsByProtocol = new WeakMap<Xrpc, Faults>();
const metricsByThread = new WeakMap<StreamServices, RedisMetrics>();

function cached<Key extends object, Value>(cache: WeakMap<Key, Value>, key: Key, make: () => Value): Value {
  const value = cache.get(key) ?? make();
  cache.set(key, value);
  return value;
}

export interface RelayParts {
  readonly services: StreamServices;
  readonly session: StreamSession;
  readonly route: CompiledStreamRoute;
  readonly protocol: Xrpc;
  readonly backend: Socket;
}

function converse({ services, session, route, protocol }: RelayParts): Conversation {
  const { callLoggers } = route.chain;
  const log = (call: Call): void => {
    if (callLoggers.length > 0) logCall(callLoggers, session, call, services.log);
  };
  if (protocol.name === 'dubbo') return new DubboConversation(log);
  const faults = cached(faultsByProtocol, protocol, () => new Faults(protocol.conf?.faults ?? []));
  const makeMetrics = (): RedisMetrics => new RedisMetrics(services.metrics.registry, (id) => services.routes.has(id));
  const metrics = protocol.metric?.enable ? cached(metricsByThread, services, makeMetrics) : undefined;
  return new RedisConversation(faults, (call) => {
    metrics?.count(route.entity.id, call);
    log(call);
  });
}

/** The client's bytes pass through it unchanged. It watches the backend's beside them. */
export class Relay extends Transform {
  readonly #parts: RelayParts;
  readonly #conversation: Conversation;
  #timer: NodeJS.Timeout | undefined;

  constructor(parts: RelayParts) {
    // Replies still come after the client has ended.
    super({ autoDestroy: false });
    this.#parts = parts;
    this.#conversation = converse(parts);
    parts.backend.on('data', (chunk: Buffer) => {
      this.#guard(502, 'backend', () => this.#conversation.fromBackend(chunk));
    });
  }

  override _transform(chunk: Buffer, _encoding: BufferEncoding, done: TransformCallback): void {
    this.#guard(400, 'client', () => {
      const delays = this.#conversation.fromClient(chunk)[Symbol.iterator]();
      const sendFrom = (start: number): void => {
        const next = delays.next();
        const end = next.done ? chunk.length : next.value.offset;
        if (end > start) this.push(chunk.subarray(start, end));
        if (next.done) done();
        else this.#timer = setTimeout(() => this.#guard(400, 'client', () => sendFrom(end)), next.value.milliseconds);
      };
      sendFrom(0);
    });
  }

  override _destroy(_error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.#timer);
    this.#conversation.close();
    done(null);
  }

  #guard(status: number, sender: string, read: () => void): void {
    const { session, protocol } = this.#parts;
    try {
      if (!this.destroyed) read();
    } catch (error) {
      if (!(error instanceof ProtocolError)) session.fail(error);
      else session.end(status, `the ${sender} does not speak ${protocol.name}: ${error.message}`);
    }
  }
}

import { type JsonObject, messageOf } from '../../base/json.ts';
import type { Entity } from '../../model/entity.ts';
import type { XrpcLogger } from '../../model/xrpc.ts';
import { compileStreamCondition } from '../../sdk/condition.ts';
import type { PluginFactory, StreamInstance } from '../plugins/factory.ts';

/** A plugin of `protocol.logger`, which logs each request and not the session. */
export interface CallLogger {
  readonly filter: ReturnType<typeof compileStreamCondition>;
  readonly instance: StreamInstance;
}

/** The plugins of one stream route, in order. They are disposed of once the route and its sessions have let go. */
export class StreamChain {
  readonly instances: StreamInstance[] = [];
  readonly callLoggers: CallLogger[] = [];
  /** Why the route refuses every session. */
  readonly closed: string | undefined;
  #users = 1;

  constructor(
    factory: PluginFactory,
    owner: Entity,
    written: JsonObject,
    closed: string | undefined,
    loggers: readonly XrpcLogger[] = [],
  ) {
    this.closed = closed;
    for (const [name, config] of closed === undefined ? Object.entries(written) : []) {
      try {
        this.instances.push(factory.streamInstance(owner, name, config));
      } catch (error) {
        this.closed = `${name}: ${messageOf(error)}`;
      }
    }
    for (const { name, filter = [], conf } of closed === undefined ? loggers : []) {
      try {
        const logger = { filter: compileStreamCondition(filter), instance: factory.streamInstance(owner, name, conf) };
        this.callLoggers.push(logger);
        if (!logger.instance.phases.log) throw new Error('it is not a logger');
      } catch (error) {
        this.closed = `protocol.logger: ${name}: ${messageOf(error)}`;
      }
    }
    this.instances.sort((a, b) => b.priority - a.priority);
  }

  retain(): void {
    this.#users++;
  }

  release(): void {
    if (--this.#users !== 0) return;
    for (const instance of this.instances) instance.dispose();
    for (const { instance } of this.callLoggers) instance.dispose();
  }
}

// Runs the plugins of `protocol.logger` for one request.
import type { Logger } from '../../../base/logger.ts';
import type { VariableValue } from '../../../sdk/context.ts';
import { type StreamContext, streamVariable } from '../../../sdk/stream.ts';
import type { CallLogger } from '../../table/stream-chain.ts';
import type { Call } from './protocol.ts';

/** The session as it is now, with the request's variables. */
function contextOf(session: StreamContext, call: Call, deferred: (() => void)[]): StreamContext {
  const { transport, connection, serverName, route, listener, node, tries, failure, elapsed } = session;
  const { bytesReceived, bytesSent, status } = session;
  const ctx: StreamContext = {
    ...{ transport, connection, serverName, route, listener, node, tries, failure, elapsed, bytesReceived, bytesSent },
    status: status || 200,
    var: (name): VariableValue =>
      name === 'rpc_time' ? call.seconds : (call.variable?.(name) ?? streamVariable(name)?.(ctx) ?? session.var(name)),
    defer: (cleanUp) => void deferred.push(cleanUp),
  };
  return ctx;
}

export function logCall(loggers: readonly CallLogger[], session: StreamContext, call: Call, log: Logger): void {
  const run = async ({ filter, instance }: CallLogger): Promise<void> => {
    const deferred: (() => void)[] = [];
    const ctx = contextOf(session, call, deferred);
    try {
      if (filter.test(ctx)) await instance.phases.log?.(ctx);
    } finally {
      for (const cleanUp of deferred.reverse()) cleanUp();
    }
  };
  for (const logger of loggers) {
    const plugin = logger.instance.name;
    run(logger).catch((err: unknown) => log.error({ route: session.route?.id, plugin, err }, 'an xRPC logger failed'));
  }
}

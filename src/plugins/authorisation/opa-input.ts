// The document that a policy reads as `input`.
import { type Context, type Identity, type JsonObject, parseQuery } from '../../sdk/index.ts';

interface InputOptions {
  with_route: boolean;
  with_service: boolean;
  with_consumer: boolean;
}

/** APISIX leaves out the upstream. The others are the gateway's own bookkeeping. */
const LEFT_OUT = new Set(['upstream', 'targets', 'tenant', 'closed']);

function describe(id: string, value: object): JsonObject {
  return { ...Object.fromEntries(Object.entries(value).filter(([name]) => !LEFT_OUT.has(name))), id };
}

function describeConsumer(identity: Identity): JsonObject {
  const { consumer, credentialId } = identity;
  return {
    ...describe(consumer.username, consumer),
    consumer_name: consumer.username,
    credential_id: credentialId,
    custom_id: consumer.labels?.custom_id,
    auth_conf: 'credential' in identity ? identity.credential : undefined,
  };
}

export function opaInput(ctx: Context, options: InputOptions): JsonObject {
  const { request, connection, route, service, identity } = ctx;
  return {
    type: 'http',
    request: {
      scheme: request.scheme,
      method: request.method,
      host: request.host,
      port: connection.localPort,
      path: request.path,
      headers: request.headers.toObject(),
      query: parseQuery(request.query),
    },
    var: {
      server_addr: connection.localAddress,
      server_port: String(connection.localPort),
      remote_addr: request.clientAddress,
      remote_port: String(request.clientPort),
      timestamp: Math.floor(Date.now() / 1000),
    },
    route: options.with_route && route ? { priority: 0, status: 1, ...describe(route.id, route.value) } : undefined,
    service: options.with_service && service ? describe(service.id, service.value) : undefined,
    consumer: options.with_consumer && identity ? describeConsumer(identity) : undefined,
  };
}

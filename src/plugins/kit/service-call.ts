// The connection options of a plugin that calls another service over HTTP.
import type { Infer, Problem, ServiceCall } from '../../sdk/index.ts';

const USUAL_CONNECTIONS = 256;
export const LONGEST_REPLY = 1024 * 1024;

export const connectionFields = {
  ssl_verify: { type: 'boolean', default: true, description: "Verify the service's certificate." },
  timeout: {
    type: 'integer',
    minimum: 1,
    maximum: 60000,
    default: 3000,
    description: 'The timeout for the whole call, in milliseconds.',
  },
  keepalive: { type: 'boolean', default: true, description: 'Reuse connections to the service.' },
  keepalive_timeout: {
    type: 'integer',
    minimum: 1000,
    default: 60000,
    description: 'Milliseconds that a connection may idle.',
  },
  keepalive_pool: {
    type: 'integer',
    minimum: 1,
    default: 5,
    description:
      'Connections that a thread can keep. The pool grows on demand to this number or 256, whichever is larger.',
  },
} as const;

type ConnectionOptions = Infer<{ type: 'object'; properties: typeof connectionFields }>;

export function callSettings(options: ConnectionOptions): Omit<ServiceCall, 'url'> {
  // In APISIX the pool bounds only idle connections, so its small default must not become a limit on calls.
  const connections = Math.max(options.keepalive_pool, USUAL_CONNECTIONS);
  return {
    timeoutMs: options.timeout,
    verifyTls: options.ssl_verify,
    keepAlive: options.keepalive && { idleMs: options.keepalive_timeout, connections },
    replyLimit: LONGEST_REPLY,
    caller: options,
  };
}

export function checkServiceUrl(field: string, url: string): Problem[] {
  if (/^https?:\/\//i.test(url) && URL.canParse(url)) return [];
  return [{ field, cause: 'is not an http or https URL, so every call fails', severity: 'warning' }];
}

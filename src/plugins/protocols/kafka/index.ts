import { definePlugin, RequestState } from '../../../sdk/index.ts';
import { schemeBridges } from '../../../sdk/internal.ts';
import type { Credentials } from '../../kit/kafka/connection.ts';

const credentials = new RequestState<Credentials>();

export const kafkaProxy = definePlugin({
  name: 'kafka-proxy',
  version: 0.1,
  priority: 508,
  description: 'Sets SASL credentials for a `kafka` upstream, whose topics clients read over a WebSocket.',
  schema: {
    type: 'object',
    properties: {
      sasl: {
        description: 'Credentials for SASL/PLAIN.',
        type: 'object',
        properties: {
          username: { description: 'The user.', type: 'string' },
          password: { description: 'The password.', type: 'string' },
        },
        required: ['username', 'password'],
      },
    },
  },
  secretFields: ['sasl.password'],
  // The scheme also serves routes that lack the plugin.
  init(): void {
    schemeBridges.set('kafka', {
      send: async (call) => (await import('./session.ts')).openSession(call, credentials.get(call.ctx)),
    });
  },
  create({ sasl }) {
    if (sasl === undefined) return {};
    const given = { mechanism: 'PLAIN', user: sasl.username, password: sasl.password } as const;
    return { access: (ctx) => credentials.set(ctx, given) };
  },
});

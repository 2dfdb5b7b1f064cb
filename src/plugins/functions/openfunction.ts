import { definePlugin } from '../../sdk/index.ts';
import { checkServiceUrl } from '../kit/service-call.ts';
import { basicAuthorization } from './call.ts';
import { createForwarder, forwarderFields } from './forwarder.ts';

export const openfunction = definePlugin({
  name: 'openfunction',
  version: 0.1,
  priority: -1902,
  description: 'Proxies requests to an OpenFunction function.',
  schema: {
    type: 'object',
    properties: {
      ...forwarderFields,
      authorization: {
        type: 'object',
        description: 'How calls are authorised.',
        properties: { service_token: { type: 'string', description: '`user:password`, for Basic authentication.' } },
      },
    },
    required: ['function_uri'],
  },
  secretFields: ['authorization.service_token'],
  addressFields: ['function_uri'],
  check: (config) => checkServiceUrl('function_uri', config.function_uri),

  create(config, { log }) {
    const token = config.authorization?.service_token;
    const authorization = token === undefined ? undefined : basicAuthorization(token);
    return {
      access: createForwarder(config, log, ({ headers }) => {
        if (authorization) headers.set('Authorization', authorization);
      }),
    };
  },
});

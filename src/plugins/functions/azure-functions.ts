import { definePlugin } from '../../sdk/index.ts';
import { checkServiceUrl } from '../kit/service-call.ts';
import { createForwarder, forwarderFields } from './forwarder.ts';

const KEY = 'x-functions-key';
const CLIENT_ID = 'x-functions-clientid';

export const azureFunctions = definePlugin({
  name: 'azure-functions',
  version: 0.1,
  priority: -1900,
  description: 'Proxies requests to an Azure Function.',
  schema: {
    type: 'object',
    properties: {
      ...forwarderFields,
      authorization: {
        type: 'object',
        description: "How calls are authorised. Without it, the metadata's values are sent.",
        properties: {
          apikey: { type: 'string', description: 'Sent as `x-functions-key`.' },
          clientid: { type: 'string', description: 'Sent as `x-functions-clientid`.' },
        },
      },
    },
    required: ['function_uri'],
  },
  metadataSchema: {
    type: 'object',
    properties: {
      master_apikey: { type: 'string', default: '', description: 'The key for routes with no `authorization`.' },
      master_clientid: { type: 'string', default: '', description: 'The client id for those routes.' },
    },
  },
  secretFields: ['authorization.apikey', 'master_apikey'],
  addressFields: ['function_uri'],
  check: (config) => checkServiceUrl('function_uri', config.function_uri),

  create: (config, scope) => ({
    access: createForwarder(config, scope.log, ({ headers }, ctx) => {
      if (headers.has(KEY) || headers.has(CLIENT_ID)) return;
      // A tenant chooses the URL, and could have the operator's key sent to a server of its own.
      const master = ctx.route?.value.tenant === undefined ? scope.metadata() : undefined;
      const { apikey, clientid } = config.authorization ?? {
        apikey: master?.master_apikey,
        clientid: master?.master_clientid,
      };
      if (apikey) headers.set(KEY, apikey);
      if (clientid) headers.set(CLIENT_ID, clientid);
    }),
  }),
});

import { definePlugin, defineStream, type Reply, reply } from '../../../sdk/index.ts';
import { streamControls } from '../../../sdk/internal.ts';
import { parseConnect } from './connect.ts';

const REFUSAL = reply(503);

const schema = {
  type: 'object',
  properties: {
    protocol_name: {
      description: 'The protocol name that clients must send. For MQTT 3.1, `MQIsdp`.',
      type: 'string',
      default: 'MQTT',
    },
    protocol_level: {
      description: 'The protocol level that clients must use: 4 for MQTT 3.1.1, and 5 for MQTT 5.',
      type: 'integer',
    },
  },
  required: ['protocol_level'],
} as const;

export const mqttProxy = definePlugin({
  name: 'mqtt-proxy',
  version: 0.1,
  priority: 1000,
  description: 'Proxies MQTT on a stream route, with load balancing by client id.',
  schema,
  check: () => [{ field: '', cause: 'runs only on a stream route' }],
  create: () => ({}),
  stream: defineStream({
    schema,
    create: ({ protocol_name, protocol_level }, { log }) => ({
      async preread(ctx): Promise<Reply | undefined> {
        const refuse = (cause: string): Reply => {
          log.debug({ route: ctx.route?.id, cause }, 'an MQTT client was refused');
          return REFUSAL;
        };
        const controls = streamControls(ctx);
        const result = await controls.peek(parseConnect);
        if ('invalid' in result) return refuse(result.invalid);
        const { protocolName, protocolLevel, clientId } = result.value;
        if (protocolName !== protocol_name) return refuse('it names another protocol');
        if (protocolLevel !== protocol_level) return refuse(`it speaks protocol level ${protocolLevel}`);
        if (clientId !== '') controls.setVar('mqtt_client_id', clientId);
        return undefined;
      },
    }),
  }),
});

import { hostname } from 'node:os';
import { definePlugin } from '../../sdk/index.ts';
import { BOOT_TIME, instanceId } from './instance.ts';

export const serverInfo = definePlugin({
  name: 'server-info',
  version: 0.1,
  priority: 990,
  description: 'Tells which instance this is, at `/v1/server_info` on the control port.',
  schema: { type: 'object', properties: {} },
  controlApi({ gateway }) {
    const body = {
      id: instanceId(),
      hostname: hostname(),
      version: gateway.version,
      boot_time: BOOT_TIME,
      etcd_version: 'unknown',
    };
    return [{ methods: ['GET'], uri: '/v1/server_info', handler: () => ({ status: 200, body }) }];
  },
  create: () => ({}),
});

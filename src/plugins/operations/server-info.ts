import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { definePlugin, isObject, parseJson } from '../../sdk/index.ts';
import { BOOT_TIME, instanceId } from './instance.ts';

function ownVersion(): unknown {
  const manifest = parseJson(readFileSync(new URL('../../../package.json', import.meta.url), 'utf8'));
  return isObject(manifest) ? manifest.version : undefined;
}

export const serverInfo = definePlugin({
  name: 'server-info',
  version: 0.1,
  priority: 990,
  description: 'Tells which instance this is, at `/v1/server_info` on the control port.',
  schema: { type: 'object', properties: {} },
  controlApi() {
    const body = {
      id: instanceId(),
      hostname: hostname(),
      version: ownVersion(),
      boot_time: BOOT_TIME,
      etcd_version: 'unknown',
    };
    return [{ methods: ['GET'], uri: '/v1/server_info', handler: () => ({ status: 200, body }) }];
  },
  create: () => ({}),
});

import { createHash } from 'node:crypto';
import { hostname } from 'node:os';
import { definePlugin } from '../../sdk/index.ts';
import { processSettings } from '../../sdk/internal.ts';

export const BOOT_TIME = Math.floor(performance.timeOrigin / 1000);

/** The operator's, or else one in the shape of a UUID. */
export function instanceId(): string {
  if (processSettings.instanceId !== undefined) return processSettings.instanceId;
  const digest = createHash('sha256').update(`${hostname()} ${process.pid} ${BOOT_TIME}`).digest('hex');
  return digest.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*$/, '$1-$2-4$3-8$4-$5');
}

export const serverInfo = definePlugin({
  name: 'server-info',
  version: 0.1,
  priority: 990,
  description: "Reports the instance's id and version, at `/v1/server_info` on the control port.",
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

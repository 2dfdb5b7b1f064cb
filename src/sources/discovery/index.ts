import { type Logger, SILENT } from '../../base/logger.ts';
import type { DiscoverySettings, ServiceRequest } from '../../model/discovery.ts';
import type { Fetch } from '../../model/remote.ts';
import type { UpstreamNode } from '../../model/upstream.ts';
import { consulKeys, consulService } from './consul.ts';
import { DumpFile } from './dump-file.ts';
import { eurekaService } from './eureka.ts';
import { nacosService } from './nacos.ts';

const dumpFiles = new WeakMap<object, DumpFile>();

function fetchOf({ type, name, nacos }: ServiceRequest, settings: DiscoverySettings): Fetch<UpstreamNode[]> {
  if (type === 'consul' && settings.consul) return consulService(settings.consul, name);
  if (type === 'consul_kv' && settings.consul_kv) return consulKeys(settings.consul_kv, name);
  if (type === 'eureka' && settings.eureka) return eurekaService(settings.eureka, name);
  if (nacos && settings.nacos) return nacosService(settings.nacos, name, nacos);
  throw new Error(`discovery.${type} is not configured`);
}

export function openService(
  request: ServiceRequest,
  settings: DiscoverySettings = {},
  log: Logger = SILENT,
): Fetch<UpstreamNode[]> {
  const [{ type, name }, fetch] = [request, fetchOf(request, settings)];
  const dump = type === 'consul' || type === 'consul_kv' ? settings[type]?.dump : undefined;
  if (!dump) return fetch;
  const file = dumpFiles.get(dump) ?? new DumpFile(dump, log);
  dumpFiles.set(dump, file);
  return file.around(name, fetch);
}

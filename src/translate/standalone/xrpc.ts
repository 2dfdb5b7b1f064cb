// The `protocol` of a standalone stream route.

import { isObject } from '../../base/json.ts';
import type { StreamRoute } from '../../model/route.ts';
import type { Xrpc, XrpcLogger } from '../../model/xrpc.ts';
import { PluginBuilder } from '../core/plugins/builder.ts';
import type { Translation } from '../core/translation.ts';
import { member } from '../core/values.ts';

function checkSuperior(job: Translation, { name, superior_id }: Xrpc): void {
  if (superior_id === undefined) return;
  const [field, id] = ['protocol.superior_id', String(superior_id)];
  const superior = job.lookup.resource('stream_routes', '', id);
  const theirs = member(member(superior?.spec, 'protocol'), 'name') ?? name;
  if (id === job.origin.name) job.error(field, 'a stream route cannot have itself as superior_id');
  else if (!superior) job.unresolved(field, `failed to fetch stream routes[${id}]: it is not found`);
  else if (theirs !== name) job.error(field, `protocol mismatch: stream route ${id} does not speak ${name}`);
  else job.warn(field, `takes no traffic: as in APISIX, ${name} passes nothing to a subordinate route`);
}

function buildLogger(job: Translation, route: StreamRoute, logger: XrpcLogger, index: number): XrpcLogger[] {
  const { name, filter, conf } = logger;
  const at = `protocol.logger[${index}]`;
  if (filter) job.errors(`${at}.filter`, job.checks.condition(filter));
  if (job.checks.pluginFacts(name)?.controlsAccess) job.error(`${at}.name`, 'is not a logger: put it under plugins');
  const builder = new PluginBuilder(job, 'stream');
  builder.add(name, conf, { name: `${at}.name`, config: `${at}.conf` });
  if (builder.closed !== undefined) route.closed ??= builder.closed;
  const built = builder.plugins[name];
  return isObject(built) && member(built._meta, 'disable') !== true ? [{ ...logger, conf: built }] : [];
}

/** Completes a copy of a stream route. */
export function resolveProtocol(job: Translation, route: StreamRoute): void {
  const { protocol } = route;
  if (!protocol) return;
  const { name, conf, metric, logger } = protocol;
  route.transport = 'tcp';
  if (job.options.xrpcProtocols?.includes(name) === false)
    job.error('protocol.name', `unknown protocol [${name}]: --xrpc-protocol or xrpc.protocols leaves it out`);
  if (route.tls_passthrough) job.error('protocol', 'cannot be parsed with tls_passthrough: the bytes are encrypted');
  if (name !== 'redis' && conf?.faults) job.warn('protocol.conf.faults', 'has no effect: only redis has faults');
  if (name !== 'redis' && metric?.enable) job.warn('protocol.metric', 'has no effect: only redis has metrics');
  checkSuperior(job, protocol);
  if (logger) route.protocol = { ...protocol, logger: logger.flatMap((one, at) => buildLogger(job, route, one, at)) };
}
